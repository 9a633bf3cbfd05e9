// A browser sends no token by itself. So the page arrives as the public sees it, and is fetched again
// with a reviewer's token from the address, or with the one that the console has in this tab.

let token = "";

function candidates() {
  const linked = new URLSearchParams(location.hash.slice(1)).get("token");
  if (linked) sessionStorage.setItem("review", linked);
  return [...new Set([linked, sessionStorage.getItem("token"), sessionStorage.getItem("review")])].filter(Boolean);
}

async function show(response) {
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  document.title = page.title;
  document.querySelector("main").replaceWith(page.querySelector("main"));
}

async function open() {
  let refused = null;
  for (const candidate of candidates()) {
    const response = await fetch(location.href, { headers: { Accept: "text/html", Authorization: "Bearer " + candidate }, cache: "no-store" });
    if (response.ok) {
      token = candidate;
      return show(response);
    }
    refused ??= response;
  }
  if (refused && document.querySelector("#sign-in")) await show(refused);
}

// A link cannot carry a token either, but a form can, and the browser then saves the answer as it comes.
addEventListener("click", event => {
  const link = event.target.closest("a[data-download]");
  if (!link || !token) return;
  event.preventDefault();
  const form = Object.assign(document.createElement("form"), { method: "post", action: link.href, hidden: true });
  form.append(Object.assign(document.createElement("input"), { name: "token", value: token }));
  document.body.append(form);
  form.submit();
  form.remove();
});

addEventListener("submit", event => {
  event.preventDefault();
  sessionStorage.setItem("token", event.target.elements.token.value.replace(/^\s*Bearer\s|[^!-~]/g, ""));
  open();
});

addEventListener("hashchange", open);
addEventListener("pageshow", event => event.persisted && token && location.reload()); // the visitor may have signed out
open();
