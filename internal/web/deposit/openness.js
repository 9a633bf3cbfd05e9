// Decides how open a dataset is: public or private, under embargo, and with which files restricted.

import { agrees } from "../site/asking.js";
import { attempt, count, element, h } from "../site/site.js";
import { crowdOf, day, entryOf, isToBePublic, patternFor } from "./api.js";
import { agreesAsItStands, curatorsNote, disclosure, inWords, openingOf } from "./dialogs.js";
import { act, onSubmit } from "./managed.js";
import { FileTable, inNaturalOrder } from "./table.js";

/** @import { Managed } from "./managed.js" */
/** @import { FileRow } from "./table.js" */
/** @import { Dataset, StoredFile } from "./types.js" */

/** @param {Dataset} dataset */
const publicVersions = dataset => dataset.versions.filter(version => version.public && !version.withdrawn);

/**
 * closedBeside returns the numbers of the versions that stay closed when some are open.
 * @param {Dataset} dataset
 * @param {number[]} opened
 */
export function closedBeside(dataset, opened) {
  return dataset.versions.filter(version => !opened.includes(version.number) && (!isToBePublic(version) || version.withdrawn))
    .map(({ number }) => number);
}

/**
 * makePublic asks, and then shares one version with everyone.
 * @param {Managed} managed
 * @param {number} [number] An older version's. Without one it is the newest, and later ones follow it.
 */
export async function makePublic(managed, number) {
  let version = managed.dataset;
  const isAgreed = await agreesAsItStands(async () => {
    const newest = await managed.refresh();
    [version] = await managed.fetchAll(newest.versions.filter(one => one.number === (number ?? newest.version)));
    const terms = { embargo: newest.embargo, staying: closedBeside(newest, [version.version]), doi: Boolean(newest.doi), later: version === newest };
    const body = disclosure([openingOf(version)], terms);
    return { title: `Make version ${version.version} public?`, body, action: "Make public", about: newest.versionIdentifier };
  });
  if (!isAgreed) return;
  const id = version.versionIdentifier === managed.dataset.versionIdentifier ? undefined : version.versionIdentifier;
  const grant = [{ subject: "public", permission: "read" }];
  await managed.decide("datasets", { grant }, { opens: true, id, news: `Version ${version.version} is public.` });
}

/** @param {Managed} managed */
async function makePrivate(managed) {
  const text = "No version stays in the public's view, or in a curator's queue. Those you have named, and reviewers' links, keep their access.";
  if (!(await agrees("Make the dataset private?", [h("p", null, text)], "Make private"))) return;
  await managed.decide("datasets", { revoke: ["public"] }, { closes: true, news: "The dataset is private." });
}

/** @param {Managed} managed */
function followVisibility(managed) {
  managed.follow(dataset => {
    const open = publicVersions(dataset).map(({ number }) => number);
    const newest = entryOf(dataset);
    let text = "It is private: only its owner and those named below can see it.";
    const crowd = !newest?.public && crowdOf(dataset);
    const audiences = [
      open.length > 0 && `Anyone can see ${inWords(open)}.`,
      crowd && `${crowd} can see version ${dataset.version}.`,
    ].filter(audience => audience);
    if (audiences.length > 0) text = audiences.join(" ");
    if (newest?.review === "waiting") text += ` Version ${dataset.version} becomes public once a curator approves it.`;
    else if (open.length > 0 && !newest?.public && !crowd) text += ` Version ${dataset.version} is private.`;
    if (dataset.withdrawn) text = "It is withdrawn, so only those who manage it can see it.";
    element("#visibility-text").textContent = text;
    const opening = act(newest?.review ? "Ask again…" : "Make public…", () => makePublic(managed), { style: "primary" });
    const closing = act(open.length > 0 || dataset.withdrawn ? "Make private…" : "Keep it private…", () => makePrivate(managed));
    element("#visibility-actions").replaceChildren(
      ...(!isToBePublic(newest) && !dataset.withdrawn ? [opening] : []),
      ...(dataset.versions.some(version => version.public || version.review) ? [closing] : []),
    );
  });
}

/**
 * embargoQuestion says what opens, and when, if the embargo is to end at a time or else now.
 * @param {Managed} managed
 * @param {string} [until]
 */
async function embargoQuestion(managed, until) {
  const newest = await managed.refresh();
  const sharesNewest = until !== undefined && !newest.embargo;
  const affected = newest.versions.filter(one => (isToBePublic(one) && !one.withdrawn) || (sharesNewest && one.number === newest.version));
  const openings = (await managed.fetchAll(affected)).map(openingOf);
  const terms = { embargo: until, staying: closedBeside(newest, affected.map(({ number }) => number)), later: sharesNewest };
  const body = openings.length > 0 ? disclosure(openings, terms) : [h("p", null, "The dataset is private, and stays so.")];
  const [title, action] = until ? [`Hold the files back until ${day(until)}?`, "Set the embargo"] : ["Lift the embargo now?", "Lift the embargo"];
  return { title, body, action, about: newest.versionIdentifier };
}

/**
 * setEmbargo asks, and then begins, moves or lifts the embargo.
 * @param {Managed} managed
 * @param {string} [until]
 */
async function setEmbargo(managed, until) {
  if (!(await agreesAsItStands(() => embargoQuestion(managed, until)))) return;
  const news = until ? `The files are under embargo until ${day(until)}.` : "The embargo is lifted.";
  await managed.decide("embargoes", until ? { until } : { lift: true }, { closes: Boolean(until), opens: true, news });
}

/** @param {Managed} managed */
function followEmbargo(managed) {
  element("#embargo-until", HTMLInputElement).min = new Date(Date.now() + 86_400_000).toISOString().slice(0, 10);
  onSubmit("#embargo-form", ({ until }) => setEmbargo(managed, `${until}T00:00:00Z`));
  const lift = act("Lift now…", () => setEmbargo(managed));
  element("#embargo-form").append(lift);
  managed.follow(({ embargo }) => {
    lift.hidden = !embargo;
    element("#embargo-text").textContent = embargo
      ? `The files are held back until ${day(embargo)}, and then open by themselves.`
      : "An embargo makes the page and the description public now, and the files on a day that you choose.";
  });
}

/**
 * @param {Managed} managed
 * @param {string} path
 */
async function liftingQuestion(managed, path) {
  const dataset = await managed.refresh();
  const open = publicVersions(dataset).map(({ number }) => number);
  const when = dataset.embargo ? ` from ${day(dataset.embargo)}` : "";
  let text = `Those with whom the dataset is shared, and reviewers, will be able to download ${path}.`;
  if (open.length > 0) text += ` If it is in the public ${inWords(open)}, anyone will${when}.`;
  if (isToBePublic(entryOf(dataset))) text = `Anyone will be able to download ${path} as version ${dataset.version} has it${when}.`;
  const body = [h("p", { class: "notice warn" }, text), dataset.versions.some(isToBePublic) && curatorsNote()];
  return { title: "Lift the restriction?", body, action: "Lift the restriction", about: dataset.versionIdentifier };
}

/**
 * @param {Managed} managed
 * @param {string} path
 */
async function liftRestriction(managed, path) {
  if (!(await agreesAsItStands(() => liftingQuestion(managed, path)))) return;
  await managed.decide("restrictions", { paths: [patternFor(path)], lift: true }, { opens: true, news: `${path} is no longer restricted.` });
}

/** @param {Managed} managed */
function followRestrictions(managed) {
  /** @type {Map<string, StoredFile>} */
  let files = new Map();
  /**
   * @param {string} pattern
   * @param {string} name
   */
  const restrict = (pattern, name) => managed.decide("restrictions", { paths: [pattern] }, { closes: true, news: `${name} is restricted, in every version.` });
  /**
   * @param {string} path
   * @returns {FileRow}
   */
  const rowOf = path => {
    const file = files.get(path);
    const task = file?.restricted ? () => liftRestriction(managed, path) : () => restrict(patternFor(path), path);
    return {
      size: file?.systemMetadata?.size,
      badges: file?.restricted ? [["restricted", "warn"]] : file?.waitsForReview ? [["waits for a curator", "info"]] : [],
      actions: [[file?.restricted ? "Unrestrict" : "Restrict", button => void attempt(task, { button })]],
    };
  };
  const table = new FileTable(element("#restricted-list"), rowOf);
  onSubmit("#restrict-form", async ({ pattern }, form) => {
    await restrict(pattern, pattern);
    form.reset();
  });
  managed.follow(dataset => {
    files = new Map(dataset.files.filter(file => file.state !== "missing").map(file => [file.path || file.id, file]));
    table.show([...files.keys()].sort(inNaturalOrder));
    const restricted = dataset.files.filter(file => file.restricted).length;
    element("#restricted-count").textContent = `${restricted.toLocaleString("en")} of ${count(files.size, "file")}`;
  });
}

/** @param {Managed} managed */
export function followOpenness(managed) {
  followVisibility(managed);
  followEmbargo(managed);
  followRestrictions(managed);
}
