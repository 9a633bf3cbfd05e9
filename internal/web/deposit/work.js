// Holds a version that is being put together: the files that are added and removed, and the typed description.

import { callJSON } from "../site/site.js";
import { newIdentifier, preparePaths, randomText } from "./api.js";
import { withoutOuterFolder } from "./picking.js";
import { bytesOf } from "./reading.js";
import { Saved } from "./saved.js";

/** @import { Picked } from "./picking.js" */
/** @import { Dataset, PreparedPath, Reading, StoredFile } from "./types.js" */
/** @import { Values } from "./values.js" */

/**
 * @typedef {object} Kept What the browser remembers of a file that was added.
 * @property {string} path
 * @property {number} size
 * @property {string} replaces The PID that the dataset had at this path when the file was added, or "".
 * @property {boolean} restricted Whether the visitor has restricted it.
 * @property {boolean} covered Whether the dataset restricts it anyway.
 * @property {string} [sha256]
 * @property {string} [id] The PID of its draft.
 * @property {{node: string, name: string}} [upload] Its resumable upload, while that is unfinished.
 * @property {{sha256?: string, id?: string}} [earlier] What it was before it was chosen again, until it has been hashed.
 * @property {{reading: Reading, bytes: ArrayBuffer}} [document] Set if it is science metadata.
 */

/**
 * @typedef {object} Live What only this page knows of it.
 * @property {"queued" | "hashing" | "sending" | "sent" | "absent" | "changed" | "refused"} state
 *   An absent file has to be chosen again, since a browser forgets its files with the page.
 * @property {File} [file]
 * @property {number} [done] The bytes that have been hashed or sent so far.
 * @property {string} [problem]
 * @property {boolean} [isDoubted] Set if it is to be sent even though the CN knows its draft.
 * @property {boolean} [isVouchedFor] Set once its node has checked the bytes while this page was open.
 * @property {AbortController} [stop]
 */

/** @typedef {Kept & Live} Entry */

/** @typedef {PreparedPath & {size: number, isLeftOut: true}} LeftOut What the browser remembers of a file that was not added. */

/**
 * @typedef {object} Notes The rest of what the browser remembers.
 * @property {string} seed Makes the PIDs of the drafts this work's own.
 * @property {string} identifier For a new dataset that is given no other.
 * @property {Record<string, string>} removed The PIDs of files that are to go, by their paths.
 * @property {Values} edits The fields of the form that differ from the dataset's.
 * @property {Values} before What the dataset had in those fields when they were first edited.
 * @property {{choice: string, metadata: string}} [source] What describes the version, and the checksum of what did before.
 * @property {Record<string, string>} [options] The choices of the page for a new dataset.
 * @property {string} [tried] The version that was last asked for, in case the answer was lost.
 */

/** The choices of what describes a version, beside "file:" and a document's path. */
export const byForm = "form";
export const asBefore = "kept";

/** A folder's smallest documents are tried as science metadata, up to these limits. */
const documents = { count: 20, size: 32 << 20 };

/** Work tells its listeners of each "change". */
export class Work extends EventTarget {
  /** @type {Map<string, Entry>} */
  entries = new Map();
  /** @type {Map<string, LeftOut & {file?: File}>} Hidden files and litter, by their paths. */
  leftOut = new Map();
  /** @type {Dataset | undefined} The version that this one follows. */
  base;
  /** @type {Map<string, StoredFile>} */
  baseFiles = new Map();
  /** Whether the base is described by a document that the form cannot change. */
  hasOwnDocument = false;
  /** This rises whenever a path comes or goes. */
  revision = 0;

  /** @param {import("./saved.js").Name} name */
  constructor(name) {
    super();
    /** @type {Saved<Notes, Kept | LeftOut>} */
    this.saved = new Saved(name);
    /** @type {Notes} */
    this.notes = this.saved.notes() ?? { seed: randomText(), identifier: newIdentifier(), removed: {}, edits: {}, before: {} };
    Object.setPrototypeOf(this.notes.removed, null); // a file may be called "constructor"
  }

  async load() {
    for (const row of await this.saved.rows()) {
      if ("isLeftOut" in row) this.leftOut.set(row.path, row);
      else this.entries.set(row.path, { ...row, state: "absent" });
    }
    this.revision++;
  }

  /** @param {Dataset} base */
  async follow(base) {
    const named = await preparePaths(base.files.map(file => file.path || file.id)); // another client's may clash
    /** @type {Reading} */
    const reading = await callJSON("cn/v2/prepare/description", { json: { base: base.versionIdentifier } });
    const entries = [...this.entries.values()];
    const added = entries.length > 0 ? await preparePaths(entries.map(({ path }) => path), base.restrictions) : [];
    this.base = base;
    this.baseFiles = new Map(base.files.map((file, i) => [named[i].path, file]));
    for (const [i, entry] of entries.entries()) entry.covered = this.#covers(entry.path, added[i]); // restrictions come and go
    this.hasOwnDocument = reading.ownDocument ?? false;
    this.revision++;
    this.changed();
  }

  /**
   * covers reports whether the dataset restricts whatever comes to a path.
   * @param {string} path
   * @param {PreparedPath} prepared
   */
  #covers(path, prepared) {
    return Boolean(prepared.restricted || this.baseFiles.get(path)?.restricted);
  }

  changed() {
    this.dispatchEvent(new Event("change"));
  }

  keepNotes() {
    this.saved.keepNotes(this.notes);
    this.changed();
  }

  /** @param {Entry[]} entries */
  keep(entries) {
    const rows = entries.filter(entry => this.holds(entry))
      .map(({ state, file, done, problem, isDoubted, isVouchedFor, stop, ...kept }) => kept);
    this.keepNotes();
    return this.saved.keepRows(rows);
  }

  /**
   * holds reports whether an entry has been neither removed nor chosen again.
   * @param {Entry} entry
   */
  holds(entry) {
    return this.entries.get(entry.path) === entry;
  }

  /**
   * add takes files, but not litter. It returns the entries to send, and the paths that are not the visitor's to replace.
   * @param {Picked[]} chosen
   */
  async add(chosen) {
    const metadataPath = this.base?.metadata.path;
    const known = [...this.baseFiles.keys(), ...this.entries.keys(), ...(metadataPath ? [metadataPath] : [])];
    const spellings = new Map(known.map(path => [path.normalize(), path])); // macOS composes accents otherwise
    const files = withoutOuterFolder(chosen, new Set(spellings.keys()));
    const results = await preparePaths(files.map(({ path }) => path), this.base?.restrictions);
    /** @type {{added: Entry[], candidates: Entry[], closed: string[]}} */
    const outcome = { added: [], candidates: [], closed: [] };
    for (const [i, prepared] of results.entries()) {
      const knownAs = spellings.get(prepared.path.normalize());
      prepared.path = knownAs ?? prepared.path;
      if (prepared.never) continue;
      const { file } = files[i];
      if (prepared.leftOut && !knownAs) this.leftOut.set(prepared.path, { ...prepared, file, size: file.size, isLeftOut: true });
      else if (this.baseFiles.get(prepared.path)?.state === "closed") outcome.closed.push(prepared.path);
      else {
        const entry = this.#take(prepared, file.size, file);
        outcome.added.push(entry);
        if (prepared.mayDescribe && !this.baseFiles.has(entry.path)) outcome.candidates.push(entry);
      }
    }
    void this.saved.keepRows(Array.from(this.leftOut.values(), ({ file, ...kept }) => kept));
    void this.keep(outcome.added);
    return outcome;
  }

  /** takeLeftOut adds the hidden files and the litter after all, and returns their entries. */
  takeLeftOut() {
    const added = Array.from(this.leftOut.values(), left => this.#take(left, left.size, left.file));
    void this.keep(added);
    return added;
  }

  /**
   * @param {PreparedPath} prepared
   * @param {number} size
   * @param {File} [file] Missing if it was chosen on an earlier page.
   */
  #take(prepared, size, file) {
    const { path } = prepared;
    const before = this.entries.get(path);
    const old = this.baseFiles.get(path);
    before?.stop?.abort();
    /** @type {Entry} */
    const entry = {
      path, file, size, state: "queued", upload: before?.upload,
      replaces: before?.replaces ?? this.notes.removed[path] ?? old?.id ?? "",
      restricted: before?.restricted ?? false,
      covered: this.#covers(path, prepared),
      earlier: before?.sha256 ? { sha256: before.sha256, id: before.id } : before?.earlier,
    };
    this.entries.set(path, entry);
    this.leftOut.delete(path);
    delete this.notes.removed[path];
    this.revision++;
    return entry;
  }

  /** @param {Entry} entry */
  drop(entry) {
    entry.stop?.abort();
    this.entries.delete(entry.path);
    this.revision++;
    void this.saved.forgetRow(entry.path);
    this.changed();
  }

  /**
   * findDocuments has the CN read the files that may be science metadata, and chooses one as the command would.
   * @param {Entry[]} candidates
   */
  async findDocuments(candidates) {
    const top = candidates.filter(({ path }) => !path.includes("/") || path === this.base?.metadata.path);
    const found = await this.#read(top);
    const isDescribed = Boolean(this.base || this.notes.edits.title);
    if (found.length === 0 && !isDescribed) found.push(...(await this.#read(candidates.filter(entry => !top.includes(entry)))));
    /** @param {Entry} entry */
    const rank = entry => (entry.path === this.base?.metadata.path ? -2 : (entry.document?.reading.precedence ?? 0));
    const [best, second] = found.toSorted((a, b) => rank(a) - rank(b));
    const isClear = best && (!second || rank(second) > rank(best)) && (rank(best) < 0 || !isDescribed);
    if (isClear && !this.notes.source && Object.keys(this.notes.edits).length === 0) this.describeBy(`file:${best.path}`);
    await this.keep(found);
  }

  /** @param {Entry[]} candidates */
  async #read(candidates) {
    const small = candidates.filter(entry => entry.size <= documents.size).toSorted((a, b) => a.size - b.size);
    for (const entry of small.slice(0, documents.count)) {
      const bytes = entry.file && (await bytesOf(entry.file).catch(() => undefined)); // its upload reports a change
      if (!bytes) continue;
      /** @type {Reading} */
      const reading = await callJSON(`cn/v2/prepare/document?name=${encodeURIComponent(entry.path)}`, { body: bytes, timeout: 120_000 });
      if (reading.formatId) entry.document = { reading, bytes };
    }
    return small.filter(entry => entry.document);
  }

  /** @param {string} choice */
  describeBy(choice) {
    this.notes.source = { choice, metadata: this.base?.metadata.systemMetadata.checksum.value ?? "" };
    this.keepNotes();
  }

  /** The entry whose document describes the version, if one does. */
  get describer() {
    const choice = this.notes.source?.choice;
    const entry = choice?.startsWith("file:") ? this.entries.get(choice.slice("file:".length)) : undefined;
    return entry?.document ? entry : undefined;
  }

  /** What describes the version. */
  get source() {
    if (this.describer) return `file:${this.describer.path}`;
    return this.hasOwnDocument && this.notes.source?.choice !== byForm ? asBefore : byForm;
  }

  /** Whether anything has been added, removed or typed. */
  get isBegun() {
    return this.entries.size + Object.keys(this.notes.removed).length + Object.keys(this.notes.edits).length > 0;
  }
}
