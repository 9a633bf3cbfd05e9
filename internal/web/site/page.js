// Every page runs this script. Pages can be read without it.

import { root } from "./site.js";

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

// The console was once the front page.
function leadToConsole() {
  if (location.href.startsWith(`${root}#/`)) location.replace(`${root}console${location.hash}`);
}
addEventListener("hashchange", leadToConsole);
leadToConsole();
