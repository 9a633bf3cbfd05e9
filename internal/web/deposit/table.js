// A list of files with a filter. It may have 50,000, so it shows some at a time, and redraws only what has changed.

import { count, h, size } from "../site/site.js";

/**
 * @typedef {object} FileRow
 * @property {number} [size]
 * @property {[text: string, tone: string][]} badges
 * @property {string} [note]
 * @property {[label: string, run: (button: HTMLButtonElement) => void][]} actions
 */

const firstRows = 20;
const moreRows = 200;

/** inNaturalOrder compares paths so that site-2 comes before site-10. */
export const inNaturalOrder = new Intl.Collator("en", { numeric: true }).compare;

/**
 * fill redraws part of a row if its content has changed. The keyboard stays in that part.
 * @param {Element} part
 * @param {unknown} content
 * @param {() => Node[]} draw
 */
function fill(part, content, draw) {
  const drawn = JSON.stringify(content);
  if (drawnAs.get(part) === drawn) return;
  const place = [...part.children].indexOf(document.activeElement ?? part);
  drawnAs.set(part, drawn);
  part.replaceChildren(...draw());
  const next = place >= 0 && (part.children[place] ?? part.lastElementChild);
  if (next instanceof HTMLElement) next.focus();
}

/** @type {WeakMap<Element, string>} */
const drawnAs = new WeakMap();

export class FileTable {
  /** @type {Map<string, HTMLLIElement>} */
  #drawn = new Map();
  /** @type {string[]} */
  #paths = [];
  #limit = firstRows;
  #rowOf;
  #filter = h("input", { type: "search", "aria-label": "Filter the files", placeholder: "Filter by name" });
  #list = h("ul", { class: "files", tabindex: -1 });
  #more = h("button", { type: "button" });
  #none = h("p", { class: "muted" }, "No file's name has that.");

  /**
   * @param {HTMLElement} place
   * @param {(path: string) => FileRow} rowOf
   */
  constructor(place, rowOf) {
    this.#rowOf = rowOf;
    this.#filter.addEventListener("input", () => this.show(this.#paths));
    this.#more.addEventListener("click", () => {
      this.#limit += moreRows;
      this.show(this.#paths);
      if (this.#more.hidden) this.#list.focus({ preventScroll: true });
    });
    place.append(this.#filter, this.#list, this.#none, this.#more);
    this.show([]);
  }

  /** @param {string[]} paths */
  show(paths) {
    this.#paths = paths;
    const wanted = this.#filter.value.trim().normalize().toLowerCase();
    const matching = wanted ? paths.filter(path => path.normalize().toLowerCase().includes(wanted)) : paths;
    const rows = new Map(matching.slice(0, this.#limit).map(path => [path, this.#draw(path)]));
    const focused = this.#list.contains(document.activeElement) ? document.activeElement : null;
    const items = [...rows.values()];
    if (items.length !== this.#list.children.length || items.some((item, i) => item !== this.#list.children[i])) {
      this.#list.replaceChildren(...items);
      if (focused instanceof HTMLElement) (focused.isConnected ? focused : this.#list).focus({ preventScroll: true });
    }
    this.#drawn = rows;
    this.#filter.hidden = paths.length <= 8 && !wanted;
    this.#none.hidden = !wanted || matching.length > 0;
    this.#more.hidden = matching.length <= this.#limit;
    this.#more.textContent = `Show more of the ${count(matching.length, "file")}`;
  }

  /** @param {string} path */
  #draw(path) {
    const row = this.#rowOf(path);
    const item = this.#drawn.get(path) ?? h("li", null, h("span", { class: "name" }), h("span", { class: "size" }), h("span", { class: "buttons" }));
    const [name, bytes, buttons] = item.children;
    fill(name, [row.badges, row.note], () => [
      h("span", { class: "path" }, path),
      ...row.badges.map(([text, tone]) => h("span", { class: `badge ${tone}` }, text)),
      ...(row.note ? [h("span", { class: "hint" }, row.note)] : []),
    ]);
    bytes.textContent = row.size === undefined ? "" : size(row.size);
    fill(buttons, row.actions.map(([label]) => label), () => row.actions.map(([label]) => {
      const button = h("button", { type: "button", "aria-label": `${label} ${path}` }, label);
      button.addEventListener("click", () => this.#rowOf(path).actions.find(action => action[0] === label)?.[1](button));
      return button;
    }));
    return item;
  }
}
