// Calls to the CN that both pages make.

import { callJSON, Failure } from "../site/site.js";

/** @import { Dataset, PreparedPath, StoredFile, Version } from "./types.js" */

/** The routes that hash files or change many objects may take this many milliseconds. */
export const slow = 10 * 60_000;

/**
 * route returns the address of a route for an identifier.
 * @param {string} name
 * @param {string} id
 */
export const route = (name, id) => `cn/v2/${name}/${encodeURIComponent(id)}`;

/** randomText returns 32 hexadecimal digits that nobody can guess. */
export function randomText() {
  return Array.from(crypto.getRandomValues(new Uint8Array(16)), byte => byte.toString(16).padStart(2, "0")).join("");
}

/** newIdentifier returns a random UUID as a URN. Browsers offer their own only to pages that came by HTTPS. */
export function newIdentifier() {
  return randomText().replace(/(.{8})(.{4}).(.{3}).(.{3})(.{12})/, "urn:uuid:$1-$2-4$3-8$4-$5");
}

/**
 * fetchVersion returns a version with all its files.
 * @param {string} id
 * @returns {Promise<Dataset>}
 */
export async function fetchVersion(id) {
  /** @type {Dataset} */
  const dataset = await callJSON(route("datasets", id));
  if (!dataset.metadata) throw new Failure("This is no dataset that is open to you.", 404, "NotFound");
  for (let next = dataset.next; next; ) {
    /** @type {Dataset} */
    const page = await callJSON(`${route("datasets", dataset.versionIdentifier)}?versions=false&start=${next}`);
    dataset.files.push(...page.files);
    next = page.next;
  }
  return dataset;
}

/**
 * fetchNewest returns the newest version that stands, whichever version the identifier names.
 * @param {string} id
 */
export async function fetchNewest(id) {
  const named = await fetchVersion(id);
  const newest = named.versions.findLast(version => !version.withdrawn) ?? named.versions.at(-1);
  return !newest || newest.number === named.version ? named : fetchVersion(newest.identifier);
}

/**
 * entryOf returns what the list of versions says of a version.
 * @param {Dataset} dataset
 */
export const entryOf = dataset => dataset.versions.find(version => version.number === dataset.version);

/**
 * isToBePublic reports whether a version is public, or will be once a curator approves.
 * @param {Version | undefined} version
 */
export const isToBePublic = version => Boolean(version?.public) || version?.review === "waiting";

/**
 * crowdOf names those short of the public, but unknown to the owner, with whom a version is shared. It is "" if none.
 * @param {Dataset} dataset
 */
export function crowdOf(dataset) {
  const subjects = dataset.metadata.systemMetadata.accessPolicy?.allow?.flatMap(rule => rule.subject) ?? [];
  if (subjects.includes("authenticatedUser")) return "Anyone who signs in";
  return subjects.includes("verifiedUser") ? "Anyone with a verified account" : "";
}

/**
 * describeAll says what each identifier names.
 * @param {string[]} ids
 */
export async function describeAll(ids) {
  /** @type {StoredFile[]} */
  const described = [];
  while (described.length < ids.length) { // an answer may stop early
    const json = { ids: ids.slice(described.length, described.length + 1000) };
    /** @type {{results: StoredFile[]}} */
    const answer = await callJSON("cn/v2/batch/describe?brief=true", { json });
    described.push(...answer.results);
  }
  return described;
}

/**
 * preparePaths says what becomes of the files of a folder, by the rules that the command has.
 * @param {string[]} paths
 * @param {string[]} [restrictions]
 */
export async function preparePaths(paths, restrictions) {
  /** @type {{results: PreparedPath[]}} */
  const answer = await callJSON("cn/v2/prepare/paths", { json: { paths, restrictions }, timeout: slow });
  return answer.results;
}

/**
 * patternFor returns the restriction that names just one path.
 * @param {string} path
 */
export const patternFor = path => `/${path.replace(/[*?[\\]/g, "\\$&")}`;

/**
 * inChunks splits a list.
 * @template T
 * @param {T[]} list
 * @param {number} length
 */
export function* inChunks(list, length) {
  for (let start = 0; start < list.length; start += length) yield list.slice(start, start + length);
}

/**
 * pause waits for some milliseconds, or until the browser finds its network again.
 * @param {number} time
 * @returns {Promise<void>}
 */
export function pause(time) {
  return new Promise(resolve => {
    const end = () => {
      removeEventListener("online", end);
      resolve();
    };
    setTimeout(end, time);
    addEventListener("online", end);
  });
}

/**
 * day gives a time's date in words, such as "1 June 2031".
 * @param {string} time
 */
export const day = time => new Date(time).toLocaleDateString("en-GB", { dateStyle: "long", timeZone: "UTC" });
