// The page on which a new dataset is deposited.

import { agrees } from "../site/asking.js";
import { attempt, call, callJSON, element, Failure } from "../site/site.js";
import { disclosure } from "./dialogs.js";
import { Editor, leadTo, readAsList } from "./editor.js";
import { plainly } from "./refusals.js";

/** @import { Work } from "./work.js" */

const form = element("#terms", HTMLFormElement);
const until = element("#embargo-until", HTMLInputElement);
const place = element("#save-notices");

/** terms returns what the visitor has chosen about access and identifiers. */
const terms = () => Object.fromEntries(Array.from(new FormData(form), ([name, value]) => [name, String(value).trim()]));

/**
 * followTerms shows the choices that were kept, and keeps each change.
 * @param {Work} work
 */
function followTerms(work) {
  for (const input of form.querySelectorAll("input")) {
    const kept = work.notes.options?.[input.name];
    if (kept !== undefined && ["radio", "checkbox"].includes(input.type)) input.checked = input.value === kept;
    else if (kept) input.value = kept;
    if (kept && input.name === "identifier") input.closest("details")?.setAttribute("open", "");
  }
  until.min = new Date(Date.now() + 86_400_000).toISOString().slice(0, 10);
  const show = () => {
    const { access } = terms();
    element("#embargo-date").hidden = access !== "embargo";
    until.disabled = access !== "embargo";
    element("#save").textContent = access === "private" ? "Save as private" : "Review and publish…";
  };
  form.addEventListener("input", () => {
    show();
    work.notes.options = terms();
    work.keepNotes();
  });
  show();
}

/**
 * reserveIdentifier returns the dataset's: the one that was typed, or else a DOI if that is wanted, or else a UUID.
 * @param {Work} work
 * @param {Record<string, string>} chosen
 */
async function reserveIdentifier({ notes }, { identifier, doi }) {
  if (doi && !identifier) {
    /** @type {{doi: string}} */
    const minted = await callJSON("cn/v2/dois", { json: { seed: notes.seed } });
    return minted.doi;
  }
  const id = identifier || notes.identifier;
  try {
    await call("cn/v2/reserve", { body: new URLSearchParams({ id }) });
  } catch (error) {
    const isTaken = error instanceof Failure && error.exception === "IdentifierNotUnique";
    throw isTaken ? new Error(`The identifier ${id} is taken. Choose another, or leave it empty.`) : error;
  }
  return id;
}

/** @param {Editor} editor */
async function save(editor) {
  if (await editor.wasPublished()) return;
  const readAs = await editor.ready(place);
  const chosen = terms();
  const [request, describer] = [editor.request(), editor.work.describer];
  if (chosen.access !== "private") {
    if (!form.reportValidity()) return; // the date may have been changed during the wait
    request.grant = [{ subject: "public", permission: "read" }];
    request.embargo = chosen.until && `${chosen.until}T00:00:00Z`;
    const opens = disclosure([editor.opening], { embargo: request.embargo, doi: Boolean(chosen.doi), later: true });
    if (!(await agrees("Publish this dataset?", [...opens, readAsList(readAs)], "Publish"))) return;
  }
  request.identifier = await plainly(() => reserveIdentifier(editor.work, chosen));
  const { identifier, waitsForReview } = await editor.publish(request, describer, request.identifier);
  let news = waitsForReview ? "Your dataset is saved, and waits for a curator." : "Your dataset is saved.";
  if (chosen.doi && chosen.identifier) {
    await call("cn/v2/dois", { json: { dataset: identifier } }).catch(() => {
      news += " It has no DOI yet; ask for one again below.";
    });
  }
  leadTo(identifier, news);
}

void attempt(async () => {
  const editor = await Editor.open();
  followTerms(editor.work);
  form.addEventListener("submit", event => {
    event.preventDefault();
    void attempt(() => save(editor), { place, button: element("#save") });
  });
  void attempt(async () => void (await editor.wasPublished()), { place });
});
