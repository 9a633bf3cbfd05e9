// What the scripts of all pages share: calls to the API as the visitor, a sign of work, and notices.
//
//   form.addEventListener("submit", event => {
//     event.preventDefault();
//     attempt(async () => {
//       const dataset = await callJSON("cn/v2/datasets/" + encodeURIComponent(id));
//       notify("Found it.");
//     }, { button: event.submitter });
//   });
//
// The server renders the header, and signing in or out loads a new page. So a page has one visitor for all its life,
// and acts for nobody else, even if another tab signs in.

/** The CN's root, with a final slash. */
export const root = new URL(document.documentElement.dataset.root ?? "/", location.href).href;

/** The subject of the person for whom the page was made, or "". */
export const visitor = document.documentElement.dataset.visitor ?? "";

const signInEnded = "Your sign-in has ended. Sign in again to go on.";

/** A CN gives up on a request within 15 seconds, whatever its timing. */
const defaultTimeout = 20_000;

/** A Failure is a call that did not succeed. Its message is a sentence for the visitor. */
export class Failure extends Error {
  /**
   * @param {string} message
   * @param {number} [status] The HTTP status, or 0 if no answer came.
   * @param {string} [exception] DataONE's name for the refusal, such as "NotFound".
   */
  constructor(message, status = 0, exception = "") {
    super(message);
    this.status = status;
    this.exception = exception;
    /** Whether asking again may help. */
    this.temporary = [0, 408, 429, 500, 502, 503, 504].includes(status);
  }
}

/**
 * @param {Response} response
 * @returns {Promise<Failure>}
 */
async function failureOf(response) {
  /** @type {{name?: string, description?: string}} */
  const { name, description } = await response.json().catch(() => ({}));
  let message = `The repository answered with an error (HTTP ${response.status}).`;
  if ([502, 503, 504].includes(response.status)) message = "The repository cannot answer right now.";
  else if (name === "InvalidToken") message = signInEnded;
  else if (description) message = `${description.charAt(0).toUpperCase()}${description.slice(1)}.`;
  return new Failure(message, response.status, name);
}

/**
 * @typedef {object} CallOptions
 * @property {string} [method] GET, or POST if there is a body.
 * @property {object} [json] A body to send as JSON.
 * @property {BodyInit} [body]
 * @property {Record<string, string>} [headers]
 * @property {string} [token] Sent in place of the visitor's, such as a ticket. "" sends none.
 * @property {number} [timeout] Milliseconds for the whole answer.
 * @property {AbortSignal} [signal]
 * @property {boolean} [quiet] Shows no sign of work, as for polling.
 */

/**
 * call makes a request and reads all of its answer, or throws a Failure. The visitor's token goes only to this CN.
 * @param {string} address Relative to the root, such as "cn/v2/node", or whole.
 * @param {CallOptions} [options]
 * @returns {Promise<Response>}
 */
export function call(address, options = {}) {
  const answer = send(new URL(address, root), options);
  return options.quiet ? answer : working(answer);
}

/**
 * callJSON is call for an answer in JSON.
 * @template T
 * @param {string} address
 * @param {CallOptions} [options]
 * @returns {Promise<T>}
 */
export async function callJSON(address, options) {
  return (await call(address, options)).json();
}

/**
 * @param {URL} url
 * @param {CallOptions} options
 * @returns {Promise<Response>}
 */
async function send(url, { json, timeout = defaultTimeout, signal, ...options }) {
  const bearer = options.token ?? (url.href.startsWith(root) ? await visitorsToken() : "");
  const headers = new Headers({ Accept: "application/json", "Cairn-Text": "as-written", ...options.headers });
  if (bearer) headers.set("Authorization", `Bearer ${bearer}`);
  if (json) headers.set("Content-Type", "application/json");
  const body = json ? JSON.stringify(json) : options.body;
  const limit = AbortSignal.timeout(timeout);
  let response;
  try {
    response = await fetch(url, {
      method: options.method ?? (body === undefined ? "GET" : "POST"),
      headers,
      body,
      cache: "no-store",
      signal: signal ? AbortSignal.any([signal, limit]) : limit,
    });
    await response.clone().arrayBuffer(); // so that the timeout and the sign of work cover the body too
  } catch {
    signal?.throwIfAborted();
    if (limit.aborted) throw new Failure(`The repository gave no answer in ${Math.round(timeout / 1000)} seconds.`);
    throw new Failure("The repository cannot be reached. Check your connection.");
  }
  if (response.ok) return response;
  const failure = await failureOf(response);
  if (failure.exception === "InvalidToken" && options.token === undefined) showSignedOut();
  throw failure;
}

/** showSignedOut has the header offer a new sign-in, once the CN has refused the visitor's token. */
export function showSignedOut() {
  knownToken = undefined; // the visitor may sign in again in another tab
  for (const old of document.querySelectorAll("#who, #sign-out")) old.remove();
  element("#sign-in").hidden = false;
}

/** @type {Promise<string> | undefined} */
let knownToken;

/**
 * token returns the visitor's, or "" if nobody is signed in.
 * @returns {Promise<string>}
 */
export function token() {
  knownToken ??= send(new URL("portal/token", root), { token: "" }).then(
    response => response.text(),
    error => {
      knownToken = undefined;
      throw error;
    },
  );
  return knownToken;
}

/** The last token that was found to be the visitor's. */
let checkedToken = "";

/** visitorsToken returns the browser's token, or throws if that is no longer the page's visitor's. */
async function visitorsToken() {
  const current = await token();
  if (!visitor || (current && current === checkedToken)) return current;
  /** @type {{subject?: string}} */
  const { subject } = current ? await callJSON("cluster/caller", { token: current, quiet: true }).catch(asNobody) : {};
  if (subject === visitor) {
    checkedToken = current;
    return current;
  }
  showSignedOut();
  const message = subject ? "Someone else has signed in with this browser. Sign in as yourself again to go on." : signInEnded;
  throw new Failure(message, 401, "InvalidToken");
}

/**
 * asNobody stands in for the caller of a token that was refused.
 * @param {unknown} error
 */
function asNobody(error) {
  if (error instanceof Failure && error.exception === "InvalidToken") return {};
  throw error;
}

let tasksAtWork = 0;
let slowTimer = 0;

/**
 * working shows a sign of work until a promise settles.
 * @template T
 * @param {Promise<T>} promise
 * @returns {Promise<T>}
 */
export async function working(promise) {
  const sign = element("#working");
  if (tasksAtWork++ === 0) {
    sign.textContent = "Working…";
    slowTimer = setTimeout(() => sign.replaceChildren("Still working. The repository is slow to answer…"), 4000);
  }
  try {
    return await promise;
  } finally {
    if (--tasksAtWork === 0) {
      clearTimeout(slowTimer);
      sign.textContent = "";
    }
  }
}

/**
 * notify shows a notice in place of the one before. Good news at the top of the page goes by itself.
 * @param {string} text
 * @param {{tone?: "good" | "info" | "warn" | "bad", place?: Element, retry?: () => void}} [options]
 *   The place is an element that holds nothing but notices. Without one they show at the top of the page.
 */
export function notify(text, { tone = "good", place, retry } = {}) {
  const notice = h("p", { class: `notice ${tone}`, role: tone === "bad" ? "alert" : "status" }, text);
  if (retry) notice.append(h("button", { type: "button", click: retry }, "Try again"));
  if (!place) notice.append(h("button", { type: "button", click: () => clearNotices() }, "Dismiss"));
  if (!place && tone === "good") setTimeout(() => notice.remove(), 8000);
  (place ?? element("#notices")).replaceChildren(notice);
}

/**
 * clearNotices empties a place for notices. If the keyboard was there, it stays near.
 * @param {Element} [place]
 */
export function clearNotices(place = element("#notices")) {
  if (place.contains(document.activeElement)) {
    const near = place.closest("[tabindex]") ?? element("main");
    if (near instanceof HTMLElement) near.focus({ preventScroll: true });
  }
  place.replaceChildren();
}

/**
 * attempt runs something that the visitor asked for. It clears the last notice, and shows a failure as a new one,
 * with a button to try again if that may help. While the task runs, its button does nothing but keeps the focus.
 * @param {() => Promise<void>} task
 * @param {{place?: Element, button?: Element | null}} [options]
 * @returns {Promise<boolean>} Whether it succeeded.
 */
export async function attempt(task, { place, button } = {}) {
  if (button?.ariaDisabled === "true") return false;
  clearNotices(place);
  button?.setAttribute("aria-disabled", "true");
  try {
    await task();
    return true;
  } catch (error) {
    if (error instanceof DOMException && error.name === "AbortError") return false;
    const mayHelp = error instanceof Failure && error.temporary;
    const retry = mayHelp ? () => void attempt(task, { place, button }) : undefined;
    notify(error instanceof Error ? error.message : String(error), { tone: "bad", place, retry });
    return false;
  } finally {
    button?.removeAttribute("aria-disabled");
  }
}

/**
 * element returns what the page must have, as the type that it must be.
 * @template {Element} [T=HTMLElement]
 * @param {string} selector
 * @param {new () => T} [type]
 * @returns {T}
 */
export function element(selector, type) {
  const found = document.querySelector(selector);
  if (!(found instanceof (type ?? HTMLElement))) throw new Error(`The page lacks ${selector}.`);
  return /** @type {T} */ (found);
}

/** @typedef {Node | string | false | null | undefined} Child */

/**
 * h makes an element. Text only ever becomes text nodes, so it is never markup.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string | number | boolean | undefined | ((event: Event) => void)> | null} [attributes]
 *   A function listens for the event of its name. An attribute that is false or undefined is left out.
 * @param {...(Child | Child[])} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function h(tag, attributes, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (typeof value === "function") made.addEventListener(name, value);
    else if (value !== false && value !== undefined) made.setAttribute(name, value === true ? "" : String(value));
  }
  for (const child of children.flat()) {
    if (child) made.append(child);
  }
  return made;
}

/**
 * size gives a number of bytes in words, such as "1.5 MiB".
 * @param {number} bytes
 */
export function size(bytes) {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), 5);
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${["B", "KiB", "MiB", "GiB", "TiB", "PiB"][power]}`;
}

/**
 * count gives a number with its noun, such as "1,500 files".
 * @param {number} n
 * @param {string} noun
 * @param {string} [plural]
 */
export const count = (n, noun, plural = `${noun}s`) => `${n.toLocaleString("en")} ${n === 1 ? noun : plural}`;
