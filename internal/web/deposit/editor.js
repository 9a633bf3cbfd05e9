// Puts a version together and publishes it, for a new dataset and for the next version of one alike.

import { agrees } from "../site/asking.js";
import { attempt, callJSON, count, element, Failure, h, notify, working } from "../site/site.js";
import { describeAll, newIdentifier, patternFor, slow } from "./api.js";
import { FilesPanel } from "./files.js";
import { DescriptionForm } from "./form.js";
import { checksums } from "./reading.js";
import { inPlainWords, plainly, quotaRefusal } from "./refusals.js";
import { followSource } from "./source.js";
import { recallSent, settle } from "./stocktaking.js";
import { prepareDrafts, sendWhole } from "./transfer.js";
import { Uploader } from "./uploader.js";
import { changesOf, detailsOf } from "./values.js";
import { asBefore, byForm, Work } from "./work.js";

/** @import { Opening } from "./dialogs.js" */
/** @import { Dataset, Published } from "./types.js" */
/** @import { Entry } from "./work.js" */

/**
 * @typedef {object} Request The body of POST /cn/v2/versions.
 * @property {string} [identifier]
 * @property {string} [base]
 * @property {string} [versionIdentifier]
 * @property {{id: string, path?: string}[]} [files]
 * @property {import("./types.js").Details} [description]
 * @property {boolean} [describeAnew]
 * @property {boolean} [metadataIsUploaded]
 * @property {string} [metadataPath]
 * @property {{subject: string, permission: string}[]} [grant]
 * @property {string[]} [restrict]
 * @property {string[]} [exclude]
 * @property {string} [embargo]
 */

/**
 * leadTo opens the page that manages a dataset, with a notice.
 * @param {string} identifier
 * @param {string} news
 */
export function leadTo(identifier, news) {
  sessionStorage.setItem("cairn-news", news);
  location.assign(`${element("#editor").dataset.manage}${encodeURIComponent(identifier)}`);
}

export class Editor {
  /**
   * open takes up any work that the visitor has left unfinished in this browser.
   * @param {Dataset} [base]
   */
  static async open(base) {
    const work = new Work({ subject: element("#editor").dataset.subject ?? "", dataset: base?.identifier ?? "" });
    await work.load();
    if (base) await work.follow(base);
    await recallSent(work);
    return new Editor(work);
  }

  /** @param {Work} work */
  constructor(work) {
    this.work = work;
    this.uploader = new Uploader(work);
    this.files = new FilesPanel(work, this.uploader);
    this.form = new DescriptionForm(work);
    this.form.show();
    followSource(work);
    work.saved.claim(isForgotten => {
      this.uploader.halt();
      const text = isForgotten ? "You have discarded this work." : "This is now open in another tab. Go on there, or reload this page.";
      document.querySelector("#editor")?.replaceWith(h("p", { class: "notice", role: "alert" }, text));
    });
    element("#resumed").hidden = !work.isBegun;
    element("#discard").addEventListener("click", () => void attempt(() => this.#discard()));
    element("#editor").hidden = false;
  }

  async #discard() {
    const loss = h("p", null, `What you have typed here, and ${count(this.work.entries.size, "file")} that you have added, will be gone.`);
    if (!(await agrees("Discard this work?", [loss], "Discard"))) return;
    this.uploader.halt();
    await working(this.uploader.releaseAll());
    await this.work.saved.forget();
    await this.uploader.idle();
    location.reload();
  }

  /** wasPublished reports whether an earlier request got through although its answer was lost, and then ends the work. */
  async wasPublished() {
    const { tried } = this.work.notes;
    const [version] = tried ? await describeAll([tried]) : [];
    if (version?.state !== "present") return false;
    await this.work.saved.forget();
    leadTo(version.systemMetadata?.seriesId ?? version.id, "Your version was saved, although the answer was lost on its way.");
    return true;
  }

  /**
   * ready waits for the files, and checks them and the description. It returns how anything doubtful was read.
   * @param {Element} place For notices.
   */
  async ready(place) {
    await this.files.added;
    if (!this.work.base && this.work.entries.size === 0) throw new Error("Add at least one file first.");
    await this.#checkDescription(); // before what may be a long wait
    if (this.uploader.isBusy) notify("This goes on as soon as all files have been sent. Keep the page open.", { tone: "info", place });
    const unsent = await settle(this.work, this.uploader);
    place.replaceChildren();
    if (unsent.length > 0) throw new Error(`Nothing was saved yet, since ${count(unsent.length, "file needs", "files need")} your attention. See the list of files.`);
    return this.#checkDescription();
  }

  async #checkDescription() {
    const { describer } = this.work;
    const reading = describer?.document?.reading;
    if (describer?.restricted) {
      throw new Error(`${describer.path} is restricted, but the file that describes a dataset is as open as its page. Unrestrict it, or use the form.`);
    }
    if (reading?.problems) throw new Error(`${describer?.path} cannot describe the dataset. ${inPlainWords(reading.problems.document)}`);
    if (this.work.source !== byForm) return (reading?.readAs ?? []).map(inPlainWords);
    const readAs = await this.form.validate();
    if (!readAs) throw new Error("Nothing was saved yet. The description says what is missing or wrong.");
    return readAs;
  }

  /** The added files that are data. */
  get #data() {
    return [...this.work.entries.values()].filter(entry => entry !== this.work.describer);
  }

  /** The base's files that stay, with their paths. */
  get #carried() {
    const { baseFiles, entries, notes } = this.work;
    return [...baseFiles].filter(([path, file]) => file.state !== "missing" && !entries.has(path) && !(path in notes.removed));
  }

  /**
   * The version as it would be.
   * @returns {Opening}
   */
  get opening() {
    const { base, describer, source } = this.work;
    const title = source === byForm ? String(this.form.values.title) : (describer?.document?.reading.description ?? base)?.title;
    const files = [
      ...this.#carried.map(([path, file]) => ({ path, size: file.systemMetadata?.size, restricted: file.restricted })),
      ...this.#data.map(({ path, size, restricted, covered }) => ({ path, size, restricted: restricted || covered })),
    ];
    const document = source === asBefore ? base?.metadata.path : describer?.path;
    return { version: (base?.latest ?? 0) + 1, title, document, files };
  }

  /**
   * request returns all of the request that follows from the files and the form, as they are now.
   * @returns {Request}
   */
  request() {
    const { base, notes, source, hasOwnDocument } = this.work;
    /** @type {Request} */
    const request = {
      base: base?.versionIdentifier,
      restrict: this.#data.filter(entry => entry.restricted).map(entry => patternFor(entry.path)),
      exclude: base?.resourceMap?.systemMetadata?.mediaType?.property?.filter(({ name }) => name === "exclude").map(({ value }) => value),
    };
    if (!base || this.work.entries.size + Object.keys(notes.removed).length > 0) {
      if (base?.unlisted) throw new Error(`The files cannot be changed, since ${base.unlisted}.`);
      request.files = [
        ...this.#carried.map(([path, file]) => ({ id: file.id, path: file.path && path })),
        ...this.#data.map(({ id = "", path }) => ({ id, path })),
      ];
    }
    const edited = Object.keys(notes.edits);
    if (source === byForm && (!base || hasOwnDocument)) return { ...request, description: detailsOf(this.form.values), describeAnew: true };
    if (source === byForm && edited.length > 0) request.description = changesOf(this.form.values, edited);
    return request;
  }

  /**
   * publish makes the version, and then forgets the work.
   * @param {Request} request
   * @param {Entry | undefined} describer
   * @param {string | undefined} series The dataset's.
   * @returns {Promise<Published>}
   */
  async publish(request, describer, series) {
    const { notes } = this.work;
    const json = { ...request, versionIdentifier: newIdentifier() };
    try {
      if (describer) Object.assign(json, await this.#sendDocument(describer, series, JSON.stringify(request)));
      notes.tried = json.versionIdentifier;
      this.work.keepNotes();
      /** @type {Published} */
      const published = await plainly(() => callJSON("cn/v2/versions", { json, timeout: slow }));
      await this.work.saved.forget();
      if (describer) await this.uploader.release(describer); // it went up as data too, before it was chosen
      return published;
    } catch (error) {
      const isForRoom = error instanceof Failure && error.exception === "InsufficientResources";
      throw (isForRoom && (await quotaRefusal(1 << 14))) || error; // about what the metadata and the map take
    }
  }

  /**
   * sendDocument uploads the document that describes the version. Its PID is the version's, and so follows from the request.
   * @param {Entry} entry
   * @param {string | undefined} seriesId
   * @param {string} request
   */
  async #sendDocument({ path, document }, seriesId, request) {
    if (!document) throw new Error(`${path} is no science metadata.`);
    const [sha256, seed] = await checksums([document.bytes, new Blob([this.work.notes.seed, request])]);
    const content = new Blob([document.bytes]);
    const [draft] = await prepareDrafts(seed, [{ path, sha256, content, seriesId, formatId: document.reading.formatId }]);
    if (draft.state === "missing") await working(plainly(() => this.uploader.nodes.onSome(node => sendWhole(node, draft, content))));
    return { versionIdentifier: draft.id, metadataIsUploaded: true, metadataPath: path };
  }
}

/**
 * readAsList shows how anything doubtful was read.
 * @param {string[]} readAs
 */
export const readAsList = readAs => readAs.length > 0 && h("ul", { class: "hint" }, readAs.map(note => h("li", null, note)));
