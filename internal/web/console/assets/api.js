// Calls to this CN, with the visitor's token.

import { Failure } from "../assets/site/site.js";
import { session } from "./session.js";

// A CN gives up on a request within 15 seconds, whatever its timing.
const timeLimit = 20_000;

// send returns the response of any node, or throws why there is none.
async function send(url, options, token) {
  const headers = { Accept: "application/json", "Cairn-Text": "as-written" };
  if (token) headers.Authorization = "Bearer " + token;
  const response = await fetch(url, { ...options, headers, cache: "no-store" });
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({}));
  let text = refusal.description ?? `The answer was HTTP ${response.status}.`;
  if (response.status === 503) text = text.split(";")[0]; // what follows the cause is advice for programs
  const error = new Failure(text, response.status, refusal.name);
  error.final = ![429, 502, 503, 504].includes(response.status); // asking again would not help
  throw error;
}

// call reads this CN's answer within the time limit. A token that it refuses ends the session.
async function call(url, { signal, token = session.token, ...options }, read) {
  const signals = [signal, AbortSignal.timeout(timeLimit)].filter(Boolean);
  try {
    const response = await send(url, { ...options, signal: AbortSignal.any(signals) }, token);
    return await read(response);
  } catch (error) {
    if (error.name === "TimeoutError") throw new Failure(`No answer came from this CN in ${timeLimit / 1000} seconds.`);
    if (error.name === "TypeError") throw new Failure("This CN cannot be reached.");
    if (error.exception === "InvalidToken" && token && token === session.token) session.end(error.message);
    throw error;
  }
}

const json = response => response.json();

export const get = (url, signal) => call(url, { signal }, json);
export const head = (url, signal) => call(url, { method: "HEAD", signal }, response => response.headers);
export const post = (url, body, signal) => call(url, { method: "POST", body, signal }, response => response.text());
export const identify = (token, signal) => call("cluster/caller", { token, signal }, json);

/**
 * identifiersOf returns what a pasted text names: nothing, one identifier, or the twins of a DOI.
 * @param {string} text
 * @param {AbortSignal} [signal]
 * @returns {Promise<string[]>}
 */
export async function identifiersOf(text, signal) {
  const answer = await post("cn/v2/batch/identify", JSON.stringify({ ids: [text] }), signal);
  return JSON.parse(answer).results[0].identifiers;
}

// save has the browser save a checked download as it comes. A link cannot carry a token, but a form can.
export function save(id) {
  const form = Object.assign(document.createElement("form"), { method: "post", action: about("cn/v2/download", id), hidden: true });
  form.append(Object.assign(document.createElement("input"), { name: "token", value: session.token }));
  document.body.append(form);
  form.submit();
  form.remove();
}

// A browser would read the identifiers "." and ".." as steps in the path, so
// those two go in the query.
export const about = (route, id) => /^\.\.?$/.test(id) ? `${route}/-?id=${id}` : `${route}/${encodeURIComponent(id)}`;

// isClosed tells an answer about an object, that it is missing or private, from a failure to get one.
export const isClosed = error => error.exception === "NotFound" || error.exception === "NotAuthorized";
