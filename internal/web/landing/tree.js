// The tree of files works by links and a form. This script fetches the same rows in place, and filters as one types.

import "./link.js";
import { attempt, call, element } from "../site/site.js";

/**
 * rowsAt returns the rows that a page would show at an address.
 * @param {string} address
 * @param {AbortSignal} [signal]
 * @returns {Promise<DocumentFragment>}
 */
async function rowsAt(address, signal) {
  const url = new URL(address);
  url.searchParams.set("only", "rows");
  const response = await call(url.href, { signal, token: "" }); // the cookies say who asks, as they did for the page
  const parsed = document.createElement("template");
  parsed.innerHTML = await response.text();
  for (const link of parsed.content.querySelectorAll("a")) {
    link.href = new URL(link.getAttribute("href") ?? "", url).href; // it is relative to where it came from
  }
  return parsed.content;
}

/** @param {HTMLElement} tree */
function enhance(tree) {
  const form = element("#filter", HTMLFormElement);
  const input = element("#filter input[name=filter]", HTMLInputElement);
  const place = element("#tree-notices");
  let filtering = new AbortController();
  let pause = 0;

  function filter() {
    clearTimeout(pause);
    attempt(async () => {
      filtering.abort();
      filtering = new AbortController();
      const url = new URL(form.action);
      for (const field of form.querySelectorAll("input")) url.searchParams.set(field.name, field.value);
      tree.replaceChildren(await rowsAt(url.href, filtering.signal));
      element("#tree-status").textContent = tree.querySelector(".matches")?.textContent ?? "";
    }, { place });
  }

  /**
   * fill replaces the row of a link with the rows that it leads to.
   * @param {HTMLAnchorElement} link
   */
  function fill(link) {
    attempt(async () => {
      const rows = [...(await rowsAt(link.href)).querySelector("ul")?.children ?? []];
      const hadFocus = document.activeElement === link;
      link.closest("li")?.replaceWith(...rows);
      const first = rows[0]?.querySelector("summary, a");
      if (hadFocus && first instanceof HTMLElement) first.focus();
    }, { place, button: link });
  }

  input.addEventListener("input", () => {
    clearTimeout(pause);
    pause = setTimeout(filter, 200);
  });
  form.addEventListener("submit", event => {
    event.preventDefault();
    filter();
  });
  tree.addEventListener("click", event => {
    if (!(event.target instanceof HTMLAnchorElement) || !event.target.matches(".more > a")) return;
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    fill(event.target);
  });
  tree.addEventListener("toggle", ({ target }) => {
    const link = target instanceof HTMLDetailsElement && target.open && target.querySelector(":scope > ul > .unlisted > a");
    if (link instanceof HTMLAnchorElement) fill(link);
  }, { capture: true });
}

const tree = document.getElementById("tree");
if (tree) enhance(tree);
