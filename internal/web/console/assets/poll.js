// Keeping a view current, and saying when it is not.

import { working } from "../assets/site/site.js";
import { h, when } from "./ui.js";

const retryPause = 2000;
const patience = 5000;

// poll runs step until the signal ends it, and calls draw with null after each
// success, or else with a doubt: { error, since, confirmed }. A step that
// outlasts the patience is in doubt while it runs. poll returns a function that
// cuts the pause short. The page shows a sign of work during the first step.
export function poll(signal, step, draw, { pause = 2000 } = {}) {
  let since = new Date();
  let confirmed = false;
  let doubted = false;
  let wake = () => {};

  function report(error) {
    if (signal.aborted) return;
    doubted = Boolean(error);
    if (!doubted) {
      since = new Date();
      confirmed = true;
    }
    draw(doubted ? { error, since, confirmed } : null);
  }

  // The clock is compared because timers stand still while a tab or its machine sleeps.
  function checkAge() {
    if (!doubted && Date.now() - since > pause + patience) report(new Error("No answer has come from this CN."));
  }

  async function run() {
    const watchdog = setInterval(checkAge, 500);
    for (let first = true; !signal.aborted; first = false) {
      const woken = new Promise(resolve => wake = resolve);
      const outcome = step().then(() => null, error => error);
      report(await (first ? working(outcome) : outcome));
      setTimeout(wake, doubted ? retryPause : pause);
      await woken;
    }
    clearInterval(watchdog);
  }

  document.addEventListener("visibilitychange", checkAge, { signal });
  run();
  return () => wake();
}

const sentence = text => text.charAt(0).toUpperCase() + text.slice(1).replace(/\.?$/, ".");

// doubtNotice says why a view cannot be confirmed, and since when.
export function doubtNotice(doubt) {
  if (!doubt) return null;
  return h("p", { class: "notice doubt" },
    sentence(doubt.error.message),
    doubt.confirmed ? " Last confirmed at " : " Not confirmed since this page opened at ", when(doubt.since),
    ". Anything in grey is stale. This page keeps trying.");
}
