// Signing in, and choosing the page from the address.

import { get, session } from "./api.js";
import { objectPage } from "./object.js";
import { overview } from "./overview.js";
import { h } from "./ui.js";

const $ = id => document.getElementById(id);
let leaving = new AbortController();

function refused(failure) {
  const title = { NotFound: "No such object", NotAuthorized: "This object is not open to you" }[failure.exception] ?? "That did not work";
  document.title = title + " · Cairn";
  return [h("h1", null, title), h("p", { class: "muted" }, failure.exception === "NotAuthorized" && !session.token ? "Sign in, if you have been given access." : failure.message),
    h("p", null, h("a", { href: "#/" }, "Back to the federation"))];
}

async function render() {
  leaving.abort();
  const { signal } = leaving = new AbortController();
  const [, id] = location.hash.match(/^#\/object\/(.+)/s) ?? [];
  const content = await (async () => id ? objectPage(decodeURIComponent(id), signal) : overview(signal))().catch(refused);
  if (!signal.aborted) $("page").replaceChildren(...content.filter(Boolean));
}

// signIn returns why a token was not taken, if it was not.
async function signIn(token) {
  session.token = token;
  const caller = token ? await get("cluster/caller").catch(failure => failure) : {};
  if (caller instanceof Error) session.token = "";
  session.admin = caller.admin ?? false;
  $("who").textContent = $("who").title = caller.subject ?? "";
  $("session").textContent = session.token ? "Sign out" : "Sign in";
  render();
  return caller.message ?? "";
}

$("lookup").addEventListener("submit", event => {
  event.preventDefault();
  location.hash = "#/object/" + encodeURIComponent($("identifier").value.trim());
});
$("session").addEventListener("click", () => session.token ? signIn("") : $("sign-in").showModal());
$("cancel").addEventListener("click", () => $("sign-in").close());
$("sign-in").addEventListener("submit", async event => {
  event.preventDefault();
  $("sign-in-error").textContent = await signIn($("token").value.replace(/^\s*Bearer\s|\s/g, ""));
  if (session.token) {
    $("token").value = "";
    $("sign-in").close();
  }
});
addEventListener("hashchange", () => render().then(() => $("page").focus()));
signIn(session.token);
