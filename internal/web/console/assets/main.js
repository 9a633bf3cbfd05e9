// Choosing the page from the address. Signing in and out is the site's, in the header.

import { attempt, clearNotices, showSignedOut, working } from "../assets/site/site.js";
import { identifiersOf, identify } from "./api.js";
import { objectPage } from "./object.js";
import { overview } from "./overview.js";
import { poll } from "./poll.js";
import { session } from "./session.js";
import { h, show, when } from "./ui.js";

const $ = id => document.getElementById(id);
let leaving = new AbortController();
let asking = new AbortController();

const searchFor = text => "search?q=" + encodeURIComponent(text);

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
  document.title = "Console";
  const [, kind, text] = location.hash.match(/^#\/(object|search)\/(.+)/s) ?? [];
  if (kind === "search") location.replace(searchFor(decoded(text)));
  else $("view").replaceChildren(...kind ? objectPage(decoded(text), leaving.signal) : overview(leaving.signal));
}

// forget takes away all that the visitor's token has shown.
function forget() {
  leaving.abort();
  asking.abort();
  session.admin = false;
  document.title = "Console";
  $("view")?.replaceChildren();
}

// learnCaller asks whose the token is until the CN can say.
function learnCaller() {
  asking = new AbortController();
  const { signal } = asking;
  poll(signal, async () => {
    const caller = await identify(session.token, signal);
    signal.throwIfAborted();
    session.admin = caller.admin;
    asking.abort();
  }, () => {});
}

function start() {
  clearTimeout(withoutSession);
  const { token, ended } = session;
  forget();
  if (ended && !token) showSignedOut();
  show($("signed-out"), ended && h("p", { class: "notice" }, "You were signed out at ", when(ended.time), ": ", ended.cause, token ? "." : ". This is what the public sees."));
  if (token) learnCaller();
  render();
}

// resume asks the portal who is signed in until it can say.
function resume() {
  const asked = new AbortController();
  poll(asked.signal, async () => {
    await session.resume();
    asked.abort();
  }, () => {});
}

$("lookup").addEventListener("submit", event => {
  event.preventDefault();
  const text = $("identifier").value.trim();
  attempt(async () => {
    const named = await working(identifiersOf(text)).catch(error => {
      if (error.exception !== "InvalidRequest") throw error;
      return []; // no identifier can be so, but words can
    });
    location.assign(named.length === 1 ? "#/object/" + encodeURIComponent(named[0]) : searchFor(text));
  });
});
session.addEventListener("change", start);
addEventListener("hashchange", () => {
  clearNotices();
  render();
  $("view").focus();
});

addEventListener("pagehide", forget); // the site's script reloads a page that comes out of the back/forward cache
// Someone who is signed in is shown the public's view only if their token is slow to come.
const withoutSession = setTimeout(start, "personal" in document.documentElement.dataset ? 1000 : 0);
resume();
