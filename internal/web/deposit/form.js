// The form that describes a dataset. It keeps what is typed, and has the CN say what is wrong with it.

import { callJSON, element, h } from "../site/site.js";
import { inPlainWords } from "./refusals.js";
import { areAlike, detailsOf, fieldNames, valuesOf, withoutBlanks } from "./values.js";

/** @import { Reading } from "./types.js" */
/** @import { Row, Values } from "./values.js" */
/** @import { Work } from "./work.js" */

/** The fields that have rows, with the template of the row that each begins with. */
const lists = new Map([["creators", "person"], ["funding", "award"], ["related", "work"]]);

/** @param {Element} row */
const partsOf = row => [...row.querySelectorAll("[data-part]")].map(part => /** @type {HTMLInputElement} */ (part));

export class DescriptionForm {
  #work;
  #form = element("#description", HTMLFormElement);
  #licences = element("#licence-choice", HTMLSelectElement);
  /** Fields that are still empty are no fault until the visitor wants to publish. */
  #wantsAll = false;
  #checks = 0;

  /** @param {Work} work */
  constructor(work) {
    this.#work = work;
    this.#licences.addEventListener("input", () => this.#chooseLicence());
    this.#form.addEventListener("input", () => this.#note());
    this.#form.addEventListener("change", () => void this.#check().catch(() => {})); // publishing checks again
    this.#form.addEventListener("submit", event => event.preventDefault());
    this.#form.addEventListener("click", event => {
      if (event.target instanceof HTMLButtonElement) this.#press(event.target);
    });
  }

  /** The dataset's description, with the visitor's edits. */
  get values() {
    return { ...valuesOf(this.#work.base?.description), ...this.#work.notes.edits };
  }

  /** @param {string} name */
  #input(name) {
    return /** @type {HTMLInputElement} */ (element(`#field-${name}`));
  }

  /** show fills the form. */
  show() {
    for (const [name, value] of Object.entries(this.values)) {
      if (typeof value === "string") this.#input(name).value = value;
      else this.#showRows(name, value);
      if (value.length > 0) this.#input(name).closest("details")?.setAttribute("open", "");
    }
    const licence = this.#input("license");
    const isOffered = [...this.#licences.options].some(option => option.value === licence.value);
    this.#licences.value = isOffered ? licence.value : "other";
    licence.hidden = isOffered;
  }

  /**
   * @param {string} name
   * @param {Row[]} rows
   */
  #showRows(name, rows) {
    this.#input(name).replaceChildren();
    for (const row of rows) this.#addRow(name, name === "creators" && ("name" in row || "ror" in row) ? "organisation" : lists.get(name), row);
    if (name === "creators" && rows.length === 0) this.#addRow(name, "person", {});
  }

  /**
   * @param {string} name
   * @param {string | undefined} kind
   * @param {Row} values
   */
  #addRow(name, kind, values) {
    const row = element(`#row-${kind}`, HTMLTemplateElement).content.children[0].cloneNode(true);
    if (!(row instanceof HTMLElement)) throw new Error("A row's template has no element.");
    for (const input of partsOf(row)) input.value = values[input.dataset.part ?? ""] ?? input.value;
    this.#input(name).append(row);
    return row;
  }

  #chooseLicence() {
    const licence = this.#input("license");
    licence.hidden = this.#licences.value !== "other";
    licence.value = licence.hidden ? this.#licences.value : "";
  }

  /** @param {HTMLButtonElement} button */
  #press(button) {
    const { list, kind, action } = button.dataset;
    const row = button.closest("li");
    if (list) partsOf(this.#addRow(list, kind, {}))[0].focus();
    if (action === "up") row?.previousElementSibling?.before(row);
    if (action === "up") (row?.previousElementSibling ? button : partsOf(row ?? button)[0]).focus();
    if (action === "remove") {
      /** @type {HTMLElement | null | undefined} */
      const adder = row?.closest("fieldset")?.querySelector("[data-list]");
      row?.remove();
      adder?.focus();
    }
    this.#note();
  }

  /**
   * @param {string} name
   * @returns {Values[string]}
   */
  #read(name) {
    if (!lists.has(name)) return this.#input(name).value.trim();
    const rows = Array.from(this.#input(name).children, row => (
      withoutBlanks(Object.fromEntries(partsOf(row).map(input => [input.dataset.part, input.value])))
    ));
    return rows.filter(row => Object.keys(row).some(part => !["relation", "known", "identified"].includes(part)));
  }

  /** note keeps the fields that differ from the dataset's. */
  #note() {
    const { edits, before } = this.#work.notes;
    const published = valuesOf(this.#work.base?.description);
    for (const name of Object.keys(fieldNames)) {
      edits[name] = this.#read(name);
      before[name] ??= published[name];
      if (!areAlike(edits[name], published[name])) continue;
      delete edits[name];
      delete before[name];
    }
    this.#work.keepNotes();
  }

  /** check shows each problem at its field, and returns the reading. */
  async #check() {
    const turn = ++this.#checks;
    const values = this.values;
    /** @type {Reading} */
    const reading = await callJSON("cn/v2/prepare/description", { json: { description: detailsOf(values) }, quiet: true });
    const problems = { ...reading.problems };
    const { edits } = this.#work.notes;
    if (this.#work.base && edits.place === "" && values.box) problems.box = "give the place a name, or remove its coordinates too";
    for (const place of turn === this.#checks ? this.#form.querySelectorAll("[data-problem]") : []) {
      const name = place.getAttribute("data-problem") ?? "";
      const isPending = !this.#wantsAll && name !== "from" && values[name].length === 0;
      const problem = isPending ? undefined : problems[name];
      place.textContent = problem ? inPlainWords(problem) : "";
      if (!lists.has(name)) this.#input(name).ariaInvalid = problem ? "true" : null;
    }
    const readAs = (reading.readAs ?? []).map(inPlainWords);
    if (turn === this.#checks) element("#read-as").replaceChildren(...readAs.map(note => h("li", null, note)));
    return { problems, readAs };
  }

  /** validate returns how anything doubtful was read. If a field is wrong, it goes there and returns undefined. */
  async validate() {
    this.#wantsAll = true;
    const { problems, readAs } = await this.#check();
    const first = Object.keys(fieldNames).find(name => name in problems);
    if (!first) return readAs;
    const field = this.#input(first);
    field.closest("details")?.setAttribute("open", "");
    /** @type {HTMLElement | null | undefined} */
    const inner = lists.has(first) ? field.closest("fieldset")?.querySelector("input, button") : field;
    inner?.focus();
    return undefined;
  }
}
