// Says exactly what a step makes public, and asks before it.

import { agrees } from "../site/asking.js";
import { count, h, size } from "../site/site.js";
import { day } from "./api.js";
import { inNaturalOrder } from "./table.js";

/** @import { Child } from "../site/site.js" */
/** @import { Dataset } from "./types.js" */

/**
 * @typedef {object} Question
 * @property {string} title
 * @property {Child[]} body
 * @property {string} action The label of the button that goes ahead.
 * @property {string} about The identifier of the version that the question rests on.
 */

/** @param {Question} question */
function wordingOf({ title, body, about }) {
  return JSON.stringify([about, title, body.map(part => (part instanceof Node ? part.textContent : part))]);
}

/** changedNote heads a question that is put again. */
function changedNote() {
  return h("p", { class: "notice bad" }, "The dataset has changed while you were reading, so nothing was done yet. This is how it is now.");
}

/**
 * agreesAsItStands asks until the visitor declines, or agrees to what is still true. A dialog can stay open for
 * hours, in which someone else may publish a version or lift a restriction.
 * @param {() => Promise<Question>} compose Reads the dataset afresh, and says what the step would do.
 */
export async function agreesAsItStands(compose) {
  let question = await compose();
  for (let isRepeated = false; ; isRepeated = true) {
    const shown = wordingOf(question);
    if (!(await agrees(question.title, [isRepeated && changedNote(), ...question.body], question.action))) return false;
    question = await compose();
    if (wordingOf(question) === shown) return true;
  }
}

/** @typedef {{path: string, size?: number, restricted?: boolean}} Listed */

/**
 * @typedef {object} Opening One version as it will be.
 * @property {number} version
 * @property {string} [title]
 * @property {string} [document] The path of the file that describes it, if that has one.
 * @property {Listed[]} files
 */

/**
 * openingOf describes a version that is published.
 * @param {Dataset} dataset
 * @returns {Opening}
 */
export function openingOf({ version, title, metadata, files }) {
  const listed = files.filter(file => file.state !== "missing")
    .map(file => ({ path: file.path || file.id, size: file.systemMetadata?.size, restricted: file.restricted }));
  return { version, title, document: metadata.path, files: listed };
}

/**
 * namesOf lists every one of some files, under a sentence about them.
 * @param {string} sentence
 * @param {Listed[]} files
 */
export function namesOf(sentence, files) {
  const names = files.map(({ path }) => path).sort(inNaturalOrder).join("\n");
  return files.length > 0 && h("li", null, sentence, h("pre", { class: "names", tabindex: 0 }, names));
}

/**
 * inWords lists the numbers of versions, as in "versions 1, 2 and 4".
 * @param {number[]} numbers
 */
export function inWords(numbers) {
  return `${numbers.length === 1 ? "version" : "versions"} ${new Intl.ListFormat("en-GB").format(numbers.map(String))}`;
}

/** curatorsNote says, if the repository has curators, that a step will wait for one. */
export function curatorsNote() {
  const text = "A curator must approve first, and nothing more is public until then.";
  return document.querySelector("[data-curated]") && h("p", { class: "notice info" }, text);
}

/**
 * disclosure says what anyone can have of some versions afterwards, and what stays closed.
 * @param {Opening[]} openings
 * @param {{embargo?: string, staying?: number[], doi?: boolean, later?: boolean}} terms When the files open, which
 *   versions stay private, whether there is a DOI to register, and whether later versions will be public too.
 * @returns {Child[]}
 */
export function disclosure(openings, { embargo, staying = [], doi, later }) {
  const open = openings.flatMap(({ version, title, document, files }) => {
    const shared = files.filter(file => !file.restricted);
    const amount = `${count(shared.length, "file")} (${size(shared.reduce((sum, file) => sum + (file.size ?? 0), 0))})`;
    return [
      h("li", null, `The page of version ${version}, “${title}”, with its whole description and the name of every file.`),
      document && h("li", null, `All of ${document}, which describes it, even what the page does not show.`),
      namesOf(embargo ? `From ${day(embargo)}, and not before, its ${amount}:` : `Its ${amount}:`, shared),
    ];
  });
  const closed = [
    ...openings.map(({ version, files }) => {
      const restricted = files.filter(file => file.restricted);
      return namesOf(`The contents of ${count(restricted.length, "restricted file")} of version ${version}:`, restricted);
    }),
    staying.length > 0 && h("li", null, `All else of ${inWords(staying)}.`),
  ].filter(item => item);
  return [
    h("section", { class: "notice warn", id: "opens" },
      h("h3", null, "Anyone will be able to see"),
      h("ul", null, open,
        h("li", null, "The identifiers of its owner and of those it is shared with."),
        doi && h("li", null, "Its DOI and description at DataCite, once it is registered there."),
        later && h("li", null, "Later versions, when they are published."))),
    closed.length > 0 && h("section", { class: "notice good", id: "stays" }, h("h3", null, "Stays closed"), h("ul", null, closed)),
    curatorsNote(),
    h("p", { class: "hint" }, "You can close it again, but not call back what was downloaded or what search engines have stored."),
  ];
}
