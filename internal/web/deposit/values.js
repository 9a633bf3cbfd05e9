// Converts between what the form holds, what a dataset's description says, and what is sent to publish one.

/** @import { Description, Details, Party } from "./types.js" */

/** @typedef {Record<string, string>} Row One creator, award or related work. */
/** @typedef {Record<string, string | Row[]>} Values The form's fields by their names, which are also the API's. */

/** fieldNames has each field, with what to call it in a sentence. */
export const fieldNames = {
  title: "the title", creators: "the creators", abstract: "the abstract", keywords: "the keywords", license: "the licence",
  from: "the period's beginning", to: "the period's end", place: "the place", box: "the coordinates", funding: "the funding",
  related: "the related works", publisher: "the publisher", published: "the date of publication", version: "the version label",
};

/** Cairn writes this into metadata that has no licence. */
const noLicence = "No licence has been stated.";

/**
 * withoutBlanks leaves out a row's empty parts and sorts the rest, so that rows which say the same are written alike.
 * @param {Record<string, string | undefined>} row
 * @returns {Row}
 */
export function withoutBlanks(row) {
  return Object.fromEntries(Object.keys(row).sort().map(part => [part, row[part]?.trim() ?? ""]).filter(([, text]) => text));
}

/**
 * @param {Values[string] | undefined} a
 * @param {Values[string] | undefined} b
 */
export const areAlike = (a, b) => JSON.stringify(a) === JSON.stringify(b);

/** @param {Party} party */
function creatorRow({ isPerson, name, ror, given, family, suffix, orcid, affiliations = [] }) {
  if (!isPerson) return withoutBlanks({ name, ror });
  const identified = affiliations.filter(affiliation => affiliation.ror);
  return withoutBlanks({
    given, family, suffix,
    orcid: orcid?.replace(/^https?:\/\/orcid.org\//, ""),
    affiliations: affiliations.map(affiliation => affiliation.name).join("; "),
    identified: identified.length > 0 ? JSON.stringify(identified) : "", // the form does not show their ROR identifiers
  });
}

/**
 * valuesOf returns the form that shows a description.
 * @param {Description} [description]
 * @returns {Values}
 */
export function valuesOf(description = {}) {
  const { keywords = [], licenses: [licence] = [], places: [place] = [], periods: [period] = [] } = description;
  const rights = description.rights === noLicence ? "" : description.rights;
  /** @param {string} [end] */
  const date = (end = "") => (end === ".." ? "" : end);
  return {
    title: description.title ?? "",
    creators: (description.creators ?? []).map(creatorRow),
    abstract: description.abstract ?? "",
    keywords: keywords.join("; ") + (keywords.length === 1 && keywords[0].includes(",") ? ";" : ""),
    license: rights || licence?.id || licence?.url || licence?.name || "",
    from: date(period?.begin),
    to: date(period?.end),
    place: place?.name?.startsWith("latitude ") ? "" : (place?.name ?? ""), // which Cairn made of the coordinates
    box: place?.box?.replaceAll(" ", ", ") ?? "",
    funding: (description.funding ?? []).map(withoutBlanks),
    related: (description.related ?? []).map(({ relation, kind, identifier, title }) => withoutBlanks({
      relation, title, identifier, known: `${kind} ${identifier}`,
    })),
    publisher: description.publisher ?? "",
    published: description.published ?? "",
    version: description.version ?? "",
  };
}

/**
 * @param {string} text
 * @param {string} separator
 */
const split = (text, separator) => text.split(separator).map(part => part.trim()).filter(part => part);

/**
 * @param {Row} row
 * @returns {Party}
 */
function partyOf({ affiliations = "", identified = "[]", ...parts }) {
  /** @type {{name: string, ror: string}[]} */
  const known = JSON.parse(identified);
  const named = split(affiliations, ";").map(name => known.find(one => one.name === name) ?? { name });
  return "name" in parts || "ror" in parts ? parts : { ...parts, isPerson: true, affiliations: named };
}

/**
 * A bare identifier, such as a Handle, is read as what it was until it is changed.
 * @param {Row} row
 */
function workOf({ known = "", ...parts }) {
  const [kind] = known.split(" ");
  return known === `${kind} ${parts.identifier}` ? { ...parts, kind } : parts;
}

/**
 * detailsOf returns the whole description that a form holds.
 * @param {Values} values
 * @returns {Details}
 */
export function detailsOf(values) {
  const keywords = String(values.keywords);
  /** @param {string} name */
  const rows = name => /** @type {Row[]} */ (values[name]);
  return {
    ...values,
    keywords: split(keywords, keywords.includes(";") ? ";" : ","),
    creators: rows("creators").map(partyOf),
    related: rows("related").map(workOf),
  };
}

/**
 * changesOf returns only the fields that were edited, so that all others stay as they are. "none" empties a field.
 * @param {Values} values
 * @param {string[]} edited
 * @returns {Details}
 */
export function changesOf(values, edited) {
  const details = detailsOf(values);
  /** @type {Details} */
  const changes = {};
  for (const name of edited) {
    const none = Array.isArray(details[name]) ? ["none"] : "none";
    changes[name] = details[name].length > 0 ? details[name] : none;
  }
  if (changes.place === "none") delete changes.place; // which goes with its coordinates
  return changes;
}
