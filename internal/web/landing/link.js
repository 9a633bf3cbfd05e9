// A reviewer's link has its token in the fragment, which no server or log sees. This script hands it to the CN, which
// keeps it in a cookie, and loads the page again. Until then the stylesheet hides a page's refusal.

import { attempt, call, Failure } from "../site/site.js";

/** @param {boolean} shown */
function showRefusal(shown) {
  document.documentElement.classList.toggle("unopened", shown);
}

/** @param {string} token */
async function open(token) {
  if (!navigator.cookieEnabled) throw new Error("A reviewer's link needs cookies. Allow them for this site, and load the page again.");
  try {
    await call("portal/link", { body: new URLSearchParams({ token }), token: "" });
  } catch (error) {
    if (!(error instanceof Failure) || error.temporary) throw error;
    showRefusal(true);
    throw new Error("This link has expired, has been revoked or was not copied whole. Ask whoever sent it for a new one.");
  }
  history.replaceState(null, "", location.pathname + location.search); // so that the history does not keep the token
  location.reload();
}

function start() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  showRefusal(!token);
  if (token) attempt(() => open(token));
}

addEventListener("hashchange", start);
start();
