// Lets the visitor choose what describes a version: the form, a document among the files, or the one that it has.

import { element, h } from "../site/site.js";
import { inPlainWords } from "./refusals.js";
import { valuesOf } from "./values.js";
import { asBefore, byForm } from "./work.js";

/** @import { Description, Reading } from "./types.js" */
/** @import { Work } from "./work.js" */

/**
 * summaryOf shows the main things that a description says.
 * @param {Description} description
 */
function summaryOf(description) {
  const values = valuesOf(description);
  const facts = {
    Title: values.title,
    Creators: description.creators?.map(creator => creator.name).join("; "),
    Abstract: description.abstract?.replace(/^(.{600}).+/s, "$1…"),
    Keywords: values.keywords,
    Licence: values.license,
    Funding: description.funding?.map(award => award.funder ?? award.title).join("; "),
  };
  const known = Object.entries(facts).filter(([, text]) => text);
  return h("dl", null, known.flatMap(([name, text]) => [h("dt", null, name), h("dd", null, String(text))]));
}

/** @param {Reading} reading */
function previewOf({ description, problems, readAs = [] }) {
  if (!description) {
    const advice = "Mend the file and choose it again, or use the form.";
    return [h("p", { class: "notice bad" }, `${inPlainWords(problems?.document ?? "")} ${advice}`)];
  }
  return [summaryOf(description), h("ul", { class: "hint" }, readAs.map(note => h("li", null, inPlainWords(note))))];
}

/**
 * followSource keeps the choice, and what the chosen document says, in step with the work.
 * @param {Work} work
 */
export function followSource(work) {
  let shownChoices = "";
  /** @type {Reading | Description | undefined} */
  let previewed;
  const show = () => {
    const documents = [...work.entries.values()].filter(entry => entry.document);
    const choices = [
      ...(work.hasOwnDocument ? [[asBefore, `${work.base?.metadata.path}, as it is`]] : []),
      ...documents.map(({ path }) => [`file:${path}`, `The file ${path}`]),
      [byForm, work.hasOwnDocument ? "The form, in place of that document" : "The form"],
    ];
    if (shownChoices !== JSON.stringify(choices)) {
      shownChoices = JSON.stringify(choices);
      element("#source-choices").replaceChildren(...choices.map(([value, label]) => h("label", { class: "choice" },
        h("input", { type: "radio", name: "source", value, change: () => work.describeBy(value) }), h("span", null, label))));
    }
    for (const radio of element("#source-choices").querySelectorAll("input")) radio.checked = radio.value === work.source;
    element("#source").hidden = choices.length === 1;
    element("#description").hidden = work.source !== byForm;
    const reading = work.describer?.document?.reading;
    const kept = work.source === asBefore ? work.base?.description : undefined;
    if (previewed === (reading ?? kept)) return;
    previewed = reading ?? kept;
    element("#document").replaceChildren(...(reading ? previewOf(reading) : []), ...(kept ? [summaryOf(kept)] : []));
  };
  let isDue = false;
  work.addEventListener("change", () => {
    if (!isDue) {
      setTimeout(() => {
        isDue = false;
        show();
      }, 100);
    }
    isDue = true;
  });
  show();
}
