// The dataset that a page manages. It sends the visitor's decisions, and says which nodes have yet to hear of them.

import { attempt, call, callJSON, element, Failure, h, notify } from "../site/site.js";
import { fetchNewest, fetchVersion, pause, randomText, route, slow } from "./api.js";
import { fewNames } from "./files.js";
import { plainly } from "./refusals.js";

/** @import { Dataset, Version } from "./types.js" */

/** @typedef {{left?: {id: string, path?: string, why: string}[], waitsForReview?: boolean}} Changed */

/** Managed tells its listeners of each "change" to the dataset. */
export class Managed extends EventTarget {
  #watches = 0;

  /**
   * @param {Dataset} dataset Its newest version that stands.
   * @param {boolean} mayManage
   */
  constructor(dataset, mayManage) {
    super();
    this.dataset = dataset;
    this.mayManage = mayManage;
  }

  /** @param {string} id */
  static async open(id) {
    const dataset = await fetchNewest(id);
    const mayManage = await call(`${route("isAuthorized", dataset.metadata.id)}?action=changePermission`).then(() => true, error => {
      if (error instanceof Failure && error.exception === "NotAuthorized") return false;
      throw error;
    });
    return new Managed(dataset, mayManage);
  }

  /**
   * follow calls back now, and after each change.
   * @param {(dataset: Dataset) => void} show
   */
  follow(show) {
    this.addEventListener("change", () => show(this.dataset));
    show(this.dataset);
  }

  /** refresh reads the dataset again. What is said to become public rests on a fresh reading. */
  async refresh() {
    this.dataset = await fetchNewest(this.dataset.identifier);
    const section = document.activeElement?.closest("section[tabindex]");
    this.dispatchEvent(new Event("change"));
    const isFocusLost = document.activeElement === document.body || !document.activeElement?.checkVisibility();
    if (isFocusLost && section instanceof HTMLElement) section.focus({ preventScroll: true });
    return this.dataset;
  }

  /**
   * fetchAll returns versions with their files.
   * @param {Version[]} versions
   */
  async fetchAll(versions) {
    const all = [];
    for (const { identifier, number } of versions) all.push(number === this.dataset.version ? this.dataset : await fetchVersion(identifier));
    return all;
  }

  /**
   * decide sends a decision to the route for its kind, and shows the outcome.
   * @param {string} kind
   * @param {object} json
   * @param {{news: string, closes?: boolean, opens?: boolean, id?: string}} outcome
   *   The id is a version's, if the decision is for that alone.
   */
  async decide(kind, json, { news, closes, opens, id = this.dataset.identifier }) {
    const headers = { "Idempotency-Key": randomText() };
    const answer = await plainly(() => call(route(kind, id), { json, headers, timeout: slow }));
    /** @type {Changed} */
    const { left = [], waitsForReview } = await answer.json();
    const warnings = [
      left.length > 0 && `These were left as they are: ${fewNames(left.map(file => `${file.path ?? file.id} (${file.why})`))}.`,
      answer.headers.has("Cairn-Unkept") && "No storage node could keep a note of this, so restoring a backup could undo it.",
    ].filter(warning => warning);
    if (closes) await this.watchLags();
    await attempt(async () => {
      await this.refresh();
      notify([opens && waitsForReview ? "Your request now waits for a curator." : news, ...warnings].join(" "), { tone: warnings.length > 0 ? "warn" : "good" });
    });
  }

  /** watchLags names the nodes that have yet to hear of a closing, until all have. It returns after the first look. */
  async watchLags() {
    const watch = ++this.#watches;
    const place = element("#lags");
    const look = async () => {
      /** @type {{nodes: string[] | null} | undefined} */
      const lags = await callJSON(`${route("lags", this.dataset.identifier)}?dataset=true`, { quiet: true }).catch(() => undefined);
      if (watch !== this.#watches) return false;
      const nodes = lags?.nodes ?? [];
      let text = `Not yet closed everywhere. These nodes have not heard, and may serve their copies as before: ${nodes.join(", ")}.`;
      if (!lags) text = "It is not known yet whether the change has reached every storage node.";
      const isDone = lags !== undefined && nodes.length === 0;
      if (isDone && !place.hasChildNodes()) return false; // the usual case needs no word
      if (isDone) text = "The change has now reached every storage node.";
      if (place.textContent !== text) place.replaceChildren(h("p", { class: `notice ${isDone ? "good" : "warn"}` }, text));
      return !isDone;
    };
    const isLagging = await look();
    void (async () => {
      for (let goesOn = isLagging; goesOn; goesOn = await look()) await pause(2000);
    })();
  }
}

/**
 * act makes a button for a task.
 * @param {string} label
 * @param {() => Promise<void>} task
 * @param {{about?: string, style?: string}} [options] What it acts on, for those who hear only its name.
 */
export function act(label, task, { about, style } = {}) {
  const button = h("button", { type: "button", class: style, "aria-label": about && `${label.replace("…", "")} ${about}` }, label);
  button.addEventListener("click", () => void attempt(task, { button }));
  return button;
}

/**
 * onSubmit runs a task for a form.
 * @param {string} selector
 * @param {(fields: Record<string, string>, form: HTMLFormElement) => Promise<void>} task
 */
export function onSubmit(selector, task) {
  const form = element(selector, HTMLFormElement);
  form.addEventListener("submit", event => {
    event.preventDefault();
    const fields = Object.fromEntries(Array.from(new FormData(form), ([name, value]) => [name, String(value).trim()]));
    void attempt(() => task(fields, form), { button: event.submitter });
  });
}
