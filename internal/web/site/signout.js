// Signing out leaves nothing of the visitor in the browser: no unfinished work, and no private page in another tab.

import { namesKeptFor } from "../deposit/saved.js";
import { attempt, visitor } from "./site.js";

/** This item of a tab's storage is set from when it begins to sign out until its next page has loaded. */
const underWay = "cairn-signing-out";

/**
 * signOut asks about unfinished work and removes it, before it leaves.
 * @param {() => void} leave
 */
async function signOut(leave) {
  if (namesKeptFor(visitor).length > 0) {
    const { discardUnfinished } = await import("../deposit/unfinished.js");
    if (!(await discardUnfinished(visitor))) return;
  }
  sessionStorage.setItem(underWay, "yes");
  leave();
}

/** followSignOut takes over the page's ways of signing out, and reloads a personal page once another tab has used one. */
export function followSignOut() {
  const link = document.querySelector("#sign-out");
  const form = document.querySelector("#sign-out-form");
  if (link instanceof HTMLAnchorElement) {
    link.addEventListener("click", event => {
      event.preventDefault();
      void attempt(() => signOut(() => location.assign(link.href)), { button: link });
    });
  }
  if (form instanceof HTMLFormElement) {
    form.addEventListener("submit", event => {
      event.preventDefault();
      void attempt(() => signOut(() => form.submit()), { button: event.submitter });
    });
  }

  const tabs = new BroadcastChannel("cairn-signed-out");
  if ("personal" in document.documentElement.dataset) tabs.onmessage = () => location.reload();
  else if (sessionStorage.getItem(underWay)) tabs.postMessage("signed out");
  sessionStorage.removeItem(underWay);
}
