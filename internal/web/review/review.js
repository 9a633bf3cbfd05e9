// The buttons with which a curator approves or returns the submission that the page shows.

import { attempt, call, element, Failure, notify } from "../site/site.js";

/**
 * conclude puts an outcome in place of the choices, and moves the keyboard to what the curator can do next.
 * @param {string} text
 * @param {"good" | "warn"} tone
 * @param {"#again" | "#onward"} next
 */
function conclude(text, tone, next) {
  notify(text, { tone, place: element("#outcome") });
  element("#approve").hidden = true;
  element("#choices").hidden = next === "#onward"; // a reason that was typed can still be copied
  element(next).hidden = false;
  element(`${next} a`).focus();
}

/**
 * decide sends a verdict with the stamp of what the page shows.
 * @param {{approve: true} | {reason: string}} verdict
 * @param {string} done What to say once it has taken effect.
 * @param {Element | null} button
 */
function decide(verdict, done, button) {
  const { id = "", stamp } = element("#verdict").dataset;
  const address = `cn/v2/reviews/${encodeURIComponent(id)}`;
  const send = async () => {
    try {
      await call(address, { json: { ...verdict, seen: stamp }, timeout: 120_000 });
      conclude(done, "good", "#onward");
    } catch (error) {
      if (!(error instanceof Failure) || !["VersionMismatch", "NotFound"].includes(error.exception)) throw error;
      conclude(error.message, "warn", error.exception === "NotFound" ? "#onward" : "#again");
    }
  };
  void attempt(send, { place: element("#outcome"), button });
}

if (document.querySelector("#verdict")) {
  element("#approve").addEventListener("click", () => {
    decide({ approve: true }, "Approved. It has taken effect.", element("#approve"));
  });
  element("#return", HTMLFormElement).addEventListener("submit", event => {
    event.preventDefault();
    const reason = element("#reason", HTMLTextAreaElement).value;
    decide({ reason }, "Returned. It stays closed, and its owner sees your reason.", event.submitter);
  });
}
