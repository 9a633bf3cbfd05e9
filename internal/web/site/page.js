// Every page runs this script. Pages can be read without it.

import { followSignOut } from "./signout.js";
import { root, working } from "./site.js";

// The back/forward cache keeps a page as it was left, and the visitor may sign in or out before it returns.
addEventListener("pagehide", () => {
  if ("personal" in document.documentElement.dataset) document.body.replaceChildren();
});
addEventListener("pageshow", event => {
  if (event.persisted) location.reload();
});

// The server does not see a fragment, which is where the console keeps its place.
for (const link of document.querySelectorAll("#sign-in, #sign-out")) {
  if (!(link instanceof HTMLAnchorElement)) continue;
  const plain = link.href;
  link.addEventListener("click", () => {
    link.href = plain + (location.hash.startsWith("#/") ? encodeURIComponent(location.hash) : "");
  });
}

followSignOut();

// A link to the page itself would drop the fragment, which may hold a reviewer's token.
for (const again of document.querySelectorAll('a[href=""]')) {
  again.addEventListener("click", event => {
    event.preventDefault();
    location.reload();
  });
}

// A search loads another page, and a CN may take up to 15 seconds to give up.
addEventListener("submit", event => {
  const isSearch = event.target instanceof Element && event.target.matches("[role=search]");
  if (isSearch && !event.defaultPrevented) working(new Promise(resolve => setTimeout(resolve, 20_000)));
});

// The console was once the front page.
function leadToConsole() {
  if (location.href.startsWith(`${root}#/`)) location.replace(`${root}console${location.hash}`);
}
addEventListener("hashchange", leadToConsole);
leadToConsole();
