// Ends all the unfinished work of someone who signs out, since the next person at the computer could read it.

import { agrees } from "../site/asking.js";
import { count, h, working } from "../site/site.js";
import { pause } from "./api.js";
import { namesKeptFor } from "./saved.js";
import { Uploader } from "./uploader.js";
import { Work } from "./work.js";

/** Signing out waits this many milliseconds for drafts to be freed. The rest expire by themselves. */
const patience = 10_000;

/**
 * @param {Work} work
 * @param {string} dataset
 */
function summaryOf({ notes, entries }, dataset) {
  const what = dataset ? `The next version of ${dataset}` : "A new dataset";
  const title = notes.edits.title ? `, “${notes.edits.title}”` : "";
  const files = entries.size > 0 ? `, with ${count(entries.size, "file")} added` : "";
  return h("li", null, `${what}${title}${files}.`);
}

/**
 * discardUnfinished asks if anything would be lost, and reports whether the subject's work is gone.
 * @param {string} subject
 */
export async function discardUnfinished(subject) {
  const all = namesKeptFor(subject).map(name => ({ dataset: name.dataset, work: new Work(name) }));
  await Promise.all(all.map(({ work }) => work.load()));
  const begun = all.filter(({ work }) => work.isBegun);
  const body = [
    h("p", null, "Signing out removes your unfinished work, so that the next person at this computer cannot read it:"),
    h("ul", null, begun.map(({ work, dataset }) => summaryOf(work, dataset))),
    h("p", null, "To keep it, cancel and save it first. A dataset can be saved as private."),
  ];
  if (begun.length > 0 && !(await agrees("Discard your unfinished work?", body, "Discard and sign out"))) return false;
  await Promise.all(all.map(({ work }) => work.saved.forgetInEveryTab()));
  const freeing = Promise.all(begun.map(({ work }) => new Uploader(work).releaseAll()));
  await working(Promise.race([freeing, pause(patience)]));
  return true;
}
