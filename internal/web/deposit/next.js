// Makes a dataset's next version.

import { attempt, count, element, Failure, h } from "../site/site.js";
import { crowdOf, entryOf, fetchNewest } from "./api.js";
import { clashesOf } from "./clashes.js";
import { agreesAsItStands, disclosure, namesOf } from "./dialogs.js";
import { Editor, leadTo, readAsList } from "./editor.js";
import { fewNames } from "./files.js";
import { asBefore, byForm } from "./work.js";

/** @import { Dataset } from "./types.js" */
/** @import { Work } from "./work.js" */

/**
 * showClashes lists them with the two ways out of each, and returns how many there are.
 * @param {Editor} editor
 */
function showClashes(editor) {
  const clashes = clashesOf(editor.work);
  const box = element("#clashes");
  /**
   * @param {string} label
   * @param {string} about
   * @param {() => void} settle
   */
  const button = (label, about, settle) => h("button", { type: "button", "aria-label": `${label}: ${about}`, click: () => {
    settle();
    editor.work.keepNotes();
    editor.form.show();
    element("#save-notices").replaceChildren();
    (showClashes(editor) > 0 ? box : element("#save")).focus();
  } }, label);
  box.hidden = clashes.length === 0;
  element("#clashes ul").replaceChildren(...clashes.slice(0, 50).map(({ about, text, keepTheirs, useMine }) => h("li", null,
    h("p", null, text),
    h("p", { class: "actions" }, button("Keep theirs", about, keepTheirs), useMine && button("Use mine", about, useMine)))));
  return clashes.length;
}

/**
 * changesOf lists what the version changes, or nothing.
 * @param {Work} work
 */
function changesOf({ entries, baseFiles, notes, describer, source, hasOwnDocument }) {
  const data = [...entries.values()].filter(entry => entry !== describer);
  const replacing = data.filter(({ path }) => baseFiles.has(path));
  const added = data.filter(({ path }) => !baseFiles.has(path));
  const removed = Object.keys(notes.removed).map(path => ({ path }));
  const isDescribedAnew = source !== asBefore && (source !== byForm || hasOwnDocument || Object.keys(notes.edits).length > 0);
  return [
    namesOf(`Adds ${count(added.length, "file")}:`, added),
    namesOf(`Replaces ${count(replacing.length, "file")}:`, replacing),
    namesOf(`Removes ${count(removed.length, "file")}:`, removed),
    isDescribedAnew && h("li", null, "Changes the description."),
  ].filter(change => change);
}

/**
 * warningsOf names what might be opened by a slip.
 * @param {Work} work
 * @param {Dataset} base
 */
function warningsOf({ entries, baseFiles, notes }, base) {
  const dropped = Object.keys(notes.removed).filter(path => baseFiles.get(path)?.restricted);
  const shared = [...entries.values()].filter(entry => !entry.restricted && !entry.covered).map(({ path }) => path);
  return [
    dropped.length > 0 && shared.length > 0 && h("p", { class: "notice bad" },
      `You remove the restricted ${fewNames(dropped)}. If ${fewNames(shared)} holds the same data, cancel and restrict that too.`),
    base.withdrawn && h("p", { class: "notice bad" },
      `Version ${base.version} is withdrawn. All that this one keeps of its files and description is opened again.`),
  ];
}

/**
 * sharingOf says who will see the next version of a dataset that is not public.
 * @param {Dataset} base
 */
function sharingOf(base) {
  const crowd = crowdOf(base);
  if (crowd) return h("p", { class: "notice warn" }, `${crowd} will be able to see it, since the dataset is shared so.`);
  return h("p", null, "It is shared as the dataset is now, and is not public.");
}

/**
 * savingQuestion puts the work on top of the dataset as it is now, and says what saving would change and open.
 * @param {Editor} editor
 * @param {Dataset} begunOn The version that the work followed when the visitor asked to save it.
 * @param {string[]} readAs
 */
async function savingQuestion(editor, begunOn, readAs) {
  const { work } = editor;
  const base = await fetchNewest(begunOn.identifier);
  const isOvertaken = base.versionIdentifier !== begunOn.versionIdentifier;
  await work.follow(base); // whose access may have changed, even if it is the same version
  if (isOvertaken) editor.form.show();
  if (showClashes(editor) > 0) {
    element("#clashes").focus();
    throw new Error(`Nothing was saved yet, since version ${base.version} has changed some of the same things.`);
  }
  const changes = changesOf(work);
  if (changes.length === 0) throw new Error(`Nothing differs from version ${base.version}.`);
  const { opening } = editor;
  const opens = Boolean(entryOf(base)?.public || entryOf(base)?.review); // the correction of a returned version asks again
  const body = [
    isOvertaken && h("p", { class: "notice info" }, `Someone else has published version ${base.version} meanwhile. Their changes stay.`),
    h("ul", { id: "changes" }, changes),
    ...warningsOf(work, base),
    ...(opens ? disclosure([opening], { embargo: base.embargo }) : [sharingOf(base)]),
    readAsList(readAs),
  ];
  return { title: `Save version ${opening.version}?`, body, action: opens ? "Publish" : "Save", about: base.versionIdentifier };
}

/** @param {Editor} editor */
async function save(editor) {
  const { work } = editor;
  const begunOn = work.base;
  if (!begunOn || (await editor.wasPublished())) return;
  const readAs = await editor.ready(element("#save-notices"));
  if (!(await agreesAsItStands(() => savingQuestion(editor, begunOn, readAs)))) return;
  try {
    const published = await editor.publish(editor.request(), work.describer, work.base?.metadata.systemMetadata.seriesId);
    const restricted = published.restricted ? ` It has ${count(published.restricted, "restricted file")}.` : "";
    const state = published.waitsForReview ? "saved, and waits for a curator" : "saved";
    history.replaceState(null, "", location.pathname); // or the next page would be only a jump within this one
    leadTo(published.identifier, `Version ${published.version} is ${state}.${restricted}`);
  } catch (error) {
    if (!(error instanceof Failure) || error.exception !== "VersionMismatch") throw error;
    await save(editor); // yet another version came at the last moment
  }
}

/**
 * openNextVersion makes the editor ready for a dataset.
 * @param {Dataset} base
 * @param {boolean} mayManage
 */
export async function openNextVersion(base, mayManage) {
  const editor = await Editor.open(base);
  editor.files.mayRestrict = mayManage;
  showClashes(editor);
  editor.work.changed();
  const button = element("#save");
  button.addEventListener("click", () => void attempt(() => save(editor), { place: element("#save-notices"), button }));
  void attempt(async () => void (await editor.wasPublished()), { place: element("#save-notices") });
}
