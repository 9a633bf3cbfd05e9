// Signing in, and choosing the page from the address.

import { identifiersOf, identify } from "./api.js";
import { objectPage } from "./object.js";
import { overview } from "./overview.js";
import { poll } from "./poll.js";
import { searchPage } from "./search.js";
import { session } from "./session.js";
import { h, show, when } from "./ui.js";

const $ = id => document.getElementById(id);
let leaving = new AbortController();
let asking = new AbortController();

function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text; // typed with a bare "%"
  }
}

function render() {
  leaving.abort();
  leaving = new AbortController();
  document.title = "Cairn";
  const [, kind, text] = location.hash.match(/^#\/(object|search)\/(.+)/s) ?? [];
  const page = { object: objectPage, search: searchPage }[kind];
  $("page").replaceChildren(...page ? page(decoded(text), leaving.signal) : overview(leaving.signal));
}

// forget takes away all that the visitor's token has shown.
function forget() {
  leaving.abort();
  asking.abort();
  session.admin = false;
  document.title = "Cairn";
  $("page").replaceChildren();
  $("who").textContent = $("who").title = "";
  $("identifier").value = $("token").value = "";
}

// learnCaller asks whose the token is until the CN can say.
function learnCaller() {
  asking = new AbortController();
  const { signal } = asking;
  poll(signal, async () => {
    const caller = await identify(session.token, signal);
    signal.throwIfAborted();
    session.admin = caller.admin;
    $("who").textContent = $("who").title = caller.subject;
    asking.abort();
  }, () => {});
}

function start() {
  const { token, ended } = session;
  forget();
  $("session").textContent = token ? "Sign out" : "Sign in";
  show($("signed-out"), ended && h("p", { class: "notice" }, "You were signed out at ", when(ended.time), ": ", ended.cause, token ? "." : ". This is what the public sees."));
  $("account").hidden = !session.isPortals;
  if (token) learnCaller();
  render();
}

const backHere = () => "target=" + encodeURIComponent(location.pathname + location.hash);

function offerSignIn() {
  $("provider").hidden = !session.provider;
  $("provider-link").textContent = "Sign in with " + session.provider;
  $("provider-link").href = "portal/oauth?action=start&" + backHere();
  $("sign-in").showModal();
}

function signOut() {
  const atPortal = session.hasPortals;
  session.end();
  if (atPortal) location.assign("portal/logout?" + backHere());
}

// resume asks the portal who is signed in until it can say.
function resume() {
  const asked = new AbortController();
  poll(asked.signal, async () => {
    await session.resume();
    asked.abort();
  }, () => {});
}

async function signIn(event) {
  event.preventDefault();
  const token = $("token").value.replace(/^\s*Bearer\s|\s/g, "");
  $("sign-in-error").textContent = "";
  try {
    await identify(token);
  } catch (error) {
    $("sign-in-error").textContent = error.message;
    return;
  }
  if (!$("sign-in").open) return; // cancelled meanwhile
  $("sign-in").close();
  session.begin(token);
}

$("lookup").addEventListener("submit", async event => {
  event.preventDefault();
  const text = $("identifier").value.trim();
  const named = await identifiersOf(text).catch(() => []); // the search then says what is wrong
  location.hash = named.length === 1 ? "#/object/" + encodeURIComponent(named[0]) : "#/search/" + encodeURIComponent(text);
});
$("session").addEventListener("click", () => session.token ? signOut() : offerSignIn());
$("cancel").addEventListener("click", () => $("sign-in").close());
$("sign-in").addEventListener("submit", signIn);
session.addEventListener("change", start);
addEventListener("hashchange", () => {
  render();
  $("page").focus();
});

// The back/forward cache keeps a page as it was left, and the visitor may sign out before it returns.
addEventListener("pagehide", forget);
addEventListener("pageshow", event => {
  if (!event.persisted) return;
  session.forgetPortal();
  start();
  resume();
});
start();
resume();
