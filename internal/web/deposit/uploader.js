// Sends the files of a piece of work to member nodes as drafts, a few at a time, and goes on after any interruption.

import { call, Failure } from "../site/site.js";
import { inChunks, pause, route } from "./api.js";
import { Nodes } from "./nodes.js";
import { bytesOf, Changed, checksums, hasChanged } from "./reading.js";
import { inPlainWords, quotaRefusal } from "./refusals.js";
import { endUpload, parcel, prepareDrafts, sendInPieces, sendParcel, sendWhole } from "./transfer.js";

/** @import { MemberNode, PreparedDraft, StoredFile } from "./types.js" */
/** @import { Entry, Work } from "./work.js" */

/** @typedef {{entry: Entry, content: ArrayBuffer | Blob}} Load */

/** This many parcels or large files are on their way at once. */
const lanes = 3;

/** A node that has part of a file is waited for this many milliseconds, before the file begins anew on another. */
const patience = 2 * 60_000;

/** @param {Entry} entry */
const isSmall = entry => entry.size <= parcel.fileSize;

export class Uploader {
  #work;
  /** @type {Entry[]} */
  #queue = [];
  /** @type {Set<Promise<void>>} */
  #running = new Set();
  /** @type {Map<Entry[], string>} Why each batch that waits for another try does so. */
  troubles = new Map();
  /** @type {Set<string>} The paths of files that were chosen again, and had changed. */
  renewed = new Set();

  /** @param {Work} work */
  constructor(work) {
    this.#work = work;
    this.nodes = new Nodes(work.base?.metadata.systemMetadata.replicationPolicy?.blockedMemberNode ?? []);
  }

  get isBusy() {
    return this.#running.size > 0;
  }

  /** idle resolves once every file has been sent, or needs the visitor. */
  async idle() {
    while (this.isBusy) await Promise.all(this.#running);
  }

  /** @param {Entry[]} entries */
  send(entries) {
    for (const entry of entries) {
      Object.assign(entry, { state: entry.file ? "queued" : "absent", done: 0, problem: undefined });
      if (entry.file) this.#queue.push(entry);
    }
    while (this.#running.size < lanes && this.#queue.length > 0) {
      const lane = this.#run().finally(() => {
        this.#running.delete(lane);
        this.send([]); // in case more came as the lane ended
      });
      this.#running.add(lane);
    }
    this.#work.changed();
  }

  /** halt ends all sending. */
  halt() {
    for (const entry of this.#work.entries.values()) entry.stop?.abort();
    this.#queue = [];
  }

  /**
   * release frees the room of a draft and an upload that are no longer wanted. If that fails, they expire.
   * @param {{id?: string, upload?: Entry["upload"]}} unwanted
   */
  async release({ id, upload }) {
    try {
      const node = upload && (await this.nodes.list()).find(({ identifier }) => identifier === upload.node);
      if (upload && node) await endUpload(node, upload.name);
      else if (id) await call(route("reserve", id), { method: "DELETE", quiet: true });
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
    }
  }

  /** releaseAll frees the room of all that has been sent. */
  async releaseAll() {
    for (const some of inChunks([...this.#work.entries.values()], 6)) await Promise.all(some.map(entry => this.release(entry)));
  }

  async #run() {
    while (this.#queue.length > 0) {
      const batch = this.#nextBatch();
      const stop = new AbortController();
      for (const entry of batch) entry.stop = batch.length === 1 ? stop : undefined;
      try {
        await this.#persist(batch, stop.signal);
      } catch (error) {
        for (const entry of batch) if (entry.state !== "sent") this.#fail(entry, error);
      }
      this.troubles.delete(batch);
      await this.#work.keep(batch);
    }
  }

  /** nextBatch takes one large file, or as many small ones as a parcel holds. */
  #nextBatch() {
    let length = 1;
    for (let bytes = this.#queue[0].size; isSmall(this.#queue[0]) && length < Math.min(parcel.files, this.#queue.length); length++) {
      bytes += this.#queue[length].size;
      if (!isSmall(this.#queue[length]) || bytes > parcel.size) break;
    }
    return this.#queue.splice(0, length);
  }

  /**
   * @param {Entry} entry
   * @param {unknown} error
   */
  #fail(entry, error) {
    const isMismatch = error instanceof Failure && error.exception === "InvalidSystemMetadata";
    entry.state = error instanceof Changed ? "changed" : "refused";
    entry.problem = isMismatch
      ? "What arrived was not what had been read, and was thrown away. The file may have changed, or been damaged on its way."
      : inPlainWords(error instanceof Error ? error.message : String(error));
  }

  /**
   * persist tries a batch until each file is sent, or fails for a reason that waiting does not mend.
   * @param {Entry[]} batch
   * @param {AbortSignal} signal
   */
  async #persist(batch, signal) {
    /** @type {Load[] | undefined} */
    let loads;
    for (let wait = 500, headway = Date.now(), reached = 0; ; wait = Math.min(2 * wait, 8000)) {
      try {
        loads ??= await this.#read(batch, signal);
        loads = loads.filter(({ entry }) => entry.state === "sending" && this.#work.holds(entry));
        if (loads.length > 0) await this.#try(loads, Date.now() - headway < patience, signal, () => this.troubles.delete(batch));
        return;
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        await this.#giveUpIfHopeless(loads ?? [], error);
        this.troubles.set(batch, error.message);
        this.#work.changed();
      }
      if ((batch[0].done ?? 0) > reached) [wait, headway, reached] = [250, Date.now(), batch[0].done ?? 0];
      await pause(wait);
      signal.throwIfAborted();
    }
  }

  /**
   * A browser reports a file that has changed, and a refusal that came early, as a lost connection.
   * @param {Load[]} loads
   * @param {Failure} failure
   */
  async #giveUpIfHopeless(loads, failure) {
    for (const { content } of loads) {
      if (content instanceof Blob && (await hasChanged(content))) throw new Changed();
    }
    const uncounted = loads.filter(({ entry }) => entry.state === "sending" && !entry.upload);
    const mayBeQuota = uncounted.length > 0 && (failure.status === 0 || failure.exception === "InsufficientResources");
    const refusal = mayBeQuota && (await quotaRefusal(uncounted.reduce((sum, { entry }) => sum + entry.size, 0)));
    if (refusal) throw refusal;
    if (!failure.temporary) throw failure;
  }

  /**
   * read hashes a batch. Small files stay in memory, so the bytes that are sent are those that were hashed.
   * @param {Entry[]} batch
   * @param {AbortSignal} signal
   */
  async #read(batch, signal) {
    const opened = await Promise.all(batch.map(async entry => {
      if (!entry.file || !this.#work.holds(entry)) return [];
      entry.state = "hashing";
      try {
        return [{ entry, content: isSmall(entry) ? await bytesOf(entry.file) : entry.file }];
      } catch (error) {
        this.#fail(entry, error);
        return [];
      }
    }));
    const loads = opened.flat();
    const sums = await checksums(loads.map(({ content }) => content), bytes => this.#advance(batch[0], bytes), signal);
    for (const [i, { entry }] of loads.entries()) await this.#noteChecksum(entry, sums[i]);
    return loads;
  }

  /**
   * @param {Entry} entry
   * @param {string} sha256
   */
  async #noteChecksum(entry, sha256) {
    const { upload } = entry;
    const earlier = entry.sha256 ? { sha256: entry.sha256, id: entry.id } : entry.earlier;
    if (!this.#work.holds(entry)) return;
    Object.assign(entry, { sha256, state: "sending", done: 0, earlier: undefined });
    if (earlier && earlier.sha256 !== sha256) {
      this.renewed.add(entry.path);
      Object.assign(entry, { id: undefined, upload: undefined });
      await this.release({ id: earlier.id, upload });
    }
    const { base, baseFiles } = this.#work;
    /** @type {StoredFile | undefined} */
    const old = baseFiles.get(entry.path) ?? (base?.metadata.path === entry.path ? base.metadata : undefined);
    if (old?.systemMetadata?.checksum.value.toLowerCase() === sha256) this.#work.drop(entry); // the dataset has it already
  }

  /**
   * @param {Entry} entry
   * @param {number} bytes
   */
  #advance(entry, bytes) {
    entry.done = Math.min(bytes, entry.size);
    this.#work.changed();
  }

  /** @param {Entry} entry */
  #arrive(entry) {
    Object.assign(entry, { state: "sent", upload: undefined, isDoubted: false });
  }

  /**
   * @param {Load[]} loads
   * @param {boolean} isPatient
   * @param {AbortSignal} signal
   * @param {() => void} moving Called whenever bytes go.
   */
  async #try(loads, isPatient, signal, moving) {
    const drafts = await prepareDrafts(this.#work.notes.seed, loads.map(({ entry, content }) => (
      { path: entry.path, sha256: entry.sha256 ?? "", content }
    )));
    /** @type {{entry: Entry, draft: PreparedDraft, content: ArrayBuffer}[]} */
    const small = [];
    for (const [i, { entry, content }] of loads.entries()) {
      const draft = drafts[i];
      entry.id = draft.id;
      if (draft.state === "present" || (draft.state === "draft" && !entry.isDoubted)) this.#arrive(entry);
      else if (content instanceof ArrayBuffer) small.push({ entry, draft, content });
      else {
        const choice = { holder: () => entry.upload?.node, isPatient };
        await this.nodes.onSome(node => this.#sendLarge(node, entry, draft, content, signal, moving), choice);
      }
    }
    if (small.length === 0) return;
    void this.#work.keep(small.map(({ entry }) => entry)); // so that a later page can ask after them
    await this.nodes.onSome(node => this.#sendSmall(node, small.filter(({ entry }) => entry.state === "sending")));
  }

  /**
   * @param {MemberNode} node
   * @param {{entry: Entry, draft: PreparedDraft, content: ArrayBuffer}[]} files
   */
  async #sendSmall(node, files) {
    const refusals = await sendParcel(node, files);
    for (const [i, { entry }] of files.entries()) {
      if (!refusals[i]) this.#arrive(Object.assign(entry, { isVouchedFor: true }));
    }
    const first = refusals.find(refusal => refusal);
    if (first) throw first;
  }

  /**
   * @param {MemberNode} node
   * @param {Entry} entry
   * @param {PreparedDraft} draft
   * @param {Blob} content
   * @param {AbortSignal} signal
   * @param {() => void} moving
   */
  async #sendLarge(node, entry, draft, content, signal, moving) {
    let isBegun = false;
    /** @param {string} name */
    const begun = name => {
      isBegun = true;
      if (entry.upload && entry.upload.node !== node.identifier) void this.release({ upload: entry.upload });
      entry.upload = { node: node.identifier, name };
      void this.#work.keep([entry]);
    };
    /** @param {number} bytes */
    const progress = bytes => {
      moving();
      this.#advance(entry, bytes);
    };
    try {
      await sendInPieces(node, draft, content, { progress, begun, signal });
    } catch (error) {
      const hasNoRoomForPieces = !isBegun && error instanceof Failure && error.status === 413;
      if (!hasNoRoomForPieces || (await quotaRefusal(entry.size))) throw error;
      await sendWhole(node, draft, content, { progress, signal });
    }
    this.#arrive(Object.assign(entry, { isVouchedFor: true }));
  }
}
