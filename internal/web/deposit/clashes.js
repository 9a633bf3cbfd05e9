// Finds where the visitor's changes meet those that someone else has published since. Nothing of theirs is undone unasked.

import { areAlike, fieldNames, valuesOf } from "./values.js";
import { asBefore, byForm } from "./work.js";

/** @import { Work } from "./work.js" */

/**
 * @typedef {object} Clash
 * @property {string} about
 * @property {string} text
 * @property {() => void} keepTheirs
 * @property {() => void} [useMine] Missing if that is not the visitor's to choose.
 */

/**
 * @param {Work} work
 * @returns {Generator<Clash>}
 */
function* fileClashes(work) {
  for (const entry of work.entries.values()) {
    const now = work.baseFiles.get(entry.path);
    if ((now?.id ?? "") === entry.replaces) continue;
    if (now?.systemMetadata?.checksum.value === entry.sha256 && entry.sha256) {
      work.drop(entry); // both made the same change
      continue;
    }
    const useMine = () => {
      entry.replaces = now?.id ?? "";
      void work.keep([entry]);
    };
    const deed = now ? (entry.replaces ? "changed" : "added") : "removed";
    yield {
      about: entry.path, text: `Someone else has ${deed} ${entry.path}, and you have a file of your own for it.`,
      keepTheirs: () => work.drop(entry), useMine: now?.state === "closed" ? undefined : useMine,
    };
  }
  const { removed } = work.notes;
  for (const [path, id] of Object.entries(removed)) {
    const now = work.baseFiles.get(path);
    if (!now) delete removed[path];
    if (!now || now.id === id) continue;
    yield {
      about: path, text: `Someone else has changed ${path}, which you remove.`,
      keepTheirs: () => delete removed[path],
      useMine: now.state === "closed" ? undefined : () => Object.assign(removed, { [path]: now.id }),
    };
  }
}

/**
 * @param {Work} work
 * @returns {Generator<Clash>}
 */
function* descriptionClashes(work) {
  const { notes } = work;
  const checksum = work.base?.metadata.systemMetadata.checksum.value;
  const replacesAll = work.describer || (work.hasOwnDocument && work.source === byForm);
  const isOvertaken = work.source === asBefore && !notes.source && Object.keys(notes.edits).length > 0;
  if ((replacesAll && notes.source?.metadata !== checksum) || isOvertaken) {
    yield {
      about: "the description", text: "Someone else has changed the description, which yours would replace whole.",
      keepTheirs: () => {
        if (work.describer) work.drop(work.describer);
        Object.assign(notes, { source: undefined, edits: {}, before: {} });
      },
      useMine: () => work.describeBy(isOvertaken ? byForm : work.source),
    };
  }
  if (work.source !== byForm || replacesAll) return;
  const theirs = valuesOf(work.base?.description);
  for (const [name, about] of Object.entries(fieldNames)) {
    if (!(name in notes.edits) || areAlike(notes.before[name], theirs[name]) || areAlike(notes.edits[name], theirs[name])) continue;
    const wording = typeof theirs[name] === "string" ? ` Theirs is “${theirs[name]}”.` : "";
    yield {
      about, text: `Someone else has changed ${about}, and so have you.${wording}`,
      keepTheirs: () => {
        delete notes.edits[name];
        delete notes.before[name];
      },
      useMine: () => Object.assign(notes.before, { [name]: theirs[name] }),
    };
  }
}

/**
 * clashesOf compares the work with the version that it now follows.
 * @param {Work} work
 */
export const clashesOf = work => [...fileClashes(work), ...descriptionClashes(work)];
