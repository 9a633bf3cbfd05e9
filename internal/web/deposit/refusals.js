// Puts the API's refusals, which are written for the command line too, into the words of these pages.

import { callJSON, Failure, size } from "../site/site.js";

/** The names of the command's flags, as the form has them. */
const flagNames = {
  abstract: "the abstract", box: "the coordinates", creator: "the creator", from: "“From”", to: "“To”", funder: "the funder",
  license: "the licence", place: "the place", published: "the date of publication", related: "the related work",
};

/**
 * inPlainWords makes a sentence of a message. It names fields in place of flags, and drops advice to run a command.
 * @param {string} message
 */
export function inPlainWords(message) {
  const names = new Map(Object.entries(flagNames));
  const text = message
    .replace(/(?<=^|\s)--([a-z]+)\b/g, (flag, name) => names.get(name) ?? flag)
    .replace(/; [^;"]*`cairn [^;]*$/, "")
    .replace(/\.$/, "");
  return `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;
}

/**
 * plainly runs a task, and rewords its failure.
 * @template T
 * @param {() => Promise<T>} task
 */
export async function plainly(task) {
  try {
    return await task();
  } catch (error) {
    if (error instanceof Failure) error.message = inPlainWords(error.message);
    throw error;
  }
}

/** @typedef {{used: number, quota: number, groups?: Quota[]}} Quota */

/**
 * quotaRefusal returns a Failure if neither the visitor nor one of their groups has room for so many bytes. It is
 * asked after any failure, since a browser takes a refusal that comes before it has sent all for a lost connection.
 * @param {number} bytes
 */
export async function quotaRefusal(bytes) {
  /** @type {Quota | undefined} */
  const own = await callJSON("cn/v2/quota", { quiet: true }).catch(() => undefined);
  if (!own || [own, ...(own.groups ?? [])].some(({ used, quota }) => used + bytes <= quota)) return undefined;
  const message = `There is no room in your quota: you use ${size(own.used)} of ${size(own.quota)}. ` +
    "Remove some files, or ask an administrator for more. What has been sent is kept.";
  return new Failure(message, 413, "InsufficientResources");
}
