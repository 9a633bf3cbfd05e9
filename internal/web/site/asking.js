// Asks before a step that matters.

import { h } from "./site.js";

/** @import { Child } from "./site.js" */

/**
 * agrees shows a dialog, and reports whether the visitor pressed the button that goes ahead.
 * @param {string} title
 * @param {Child[]} body
 * @param {string} action That button's label.
 * @returns {Promise<boolean>}
 */
export function agrees(title, body, action) {
  const dialog = h("dialog", { class: "asking", "aria-labelledby": "asking-title" },
    h("form", { method: "dialog" },
      h("h2", { id: "asking-title", tabindex: -1, autofocus: true }, title),
      body,
      h("p", { class: "actions" }, h("button", { class: "primary", value: "yes" }, action), h("button", { formnovalidate: true }, "Cancel"))));
  document.body.append(dialog);
  dialog.showModal();
  return new Promise(resolve => dialog.addEventListener("close", () => {
    dialog.remove();
    resolve(dialog.returnValue === "yes");
  }));
}
