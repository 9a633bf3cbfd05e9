// A browser sends no token by itself. So the page arrives as the public sees it, and is fetched again
// with a reviewer's token from the address, one that was pasted in this tab, or that of the visitor's session.

let token = "";

// A member node shows these pages too. It has no portal, and is sent no token.
const [, before, route] = location.pathname.match(/^(.*?)\/(d|[cm]n\/v[12]\/views)\//) ?? [];
const root = route?.startsWith("mn") ? undefined : before;

async function askPortal() {
  const response = root !== undefined && await fetch(root + "/portal/token").catch(() => null);
  return response?.ok ? { provider: response.headers.get("Cairn-Sign-In"), token: await response.text() } : {};
}

function link(text, path, className = "") {
  return Object.assign(document.createElement("a"), { textContent: text, href: root + "/portal/" + path, className });
}

function offer(portal) {
  const back = "target=" + encodeURIComponent(location.pathname + location.search);
  const start = "oauth?action=start&" + back;
  const nav = document.querySelector("nav");
  const prompt = document.querySelector("#provider");
  const leave = link("Sign out", "logout?" + back);
  leave.onclick = () => sessionStorage.removeItem("token");
  nav.hidden = !portal.token && !portal.provider;
  nav.replaceChildren(...portal.token ? [link("Your token", ""), leave] : [link("Sign in", start)]);
  if (prompt && portal.provider && !portal.token) {
    prompt.replaceChildren(link("Sign in with " + portal.provider, start, "button primary"));
    prompt.hidden = false;
  }
}

function candidates(portal) {
  if (root === undefined) return [];
  const linked = new URLSearchParams(location.hash.slice(1)).get("token");
  if (linked) sessionStorage.setItem("review", linked);
  return [...new Set([linked, sessionStorage.getItem("token"), portal.token, sessionStorage.getItem("review")])].filter(Boolean);
}

async function show(response) {
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  document.title = page.title;
  document.querySelector("main").replaceWith(page.querySelector("main"));
}

async function open() {
  const portal = await askPortal();
  await tryTokens(candidates(portal));
  offer(portal);
}

async function tryTokens(tokens) {
  let refused = null;
  for (const candidate of tokens) {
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
// The form goes to a CN, which lets the token go no further.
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
