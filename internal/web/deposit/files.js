// The part of a page on which files are added, removed and followed on their way.

import { attempt, count, element, h, notify, size } from "../site/site.js";
import { onPicking } from "./picking.js";
import { plainly } from "./refusals.js";
import { FileTable, inNaturalOrder } from "./table.js";

/** @import { Picked } from "./picking.js" */
/** @import { FileRow } from "./table.js" */
/** @import { Uploader } from "./uploader.js" */
/** @import { Entry, Work } from "./work.js" */

/**
 * fewNames lists the first of some paths.
 * @param {string[]} paths
 */
export const fewNames = paths => paths.slice(0, 5).join(", ") + (paths.length > 5 ? ` and ${(paths.length - 5).toLocaleString("en")} more` : "");

/**
 * @param {Entry} entry
 * @returns {FileRow["badges"][number]}
 */
function badgeOf(entry) {
  const share = entry.done ? ` ${Math.floor((100 * entry.done) / entry.size)}%` : "";
  /** @type {Record<Entry["state"], FileRow["badges"][number]>} */
  const badges = {
    queued: ["waiting", ""], hashing: [`checking${share}`, "info"], sending: [`sending${share}`, "info"], sent: ["sent", "good"],
    absent: ["choose it again", "warn"], changed: ["changed on your disk", "bad"], refused: ["not sent", "bad"],
  };
  return badges[entry.state];
}

export class FilesPanel {
  #work;
  #uploader;
  #table = new FileTable(element("#file-list"), path => this.#rowOf(path));
  #order = { revision: -1, paths: /** @type {string[]} */ ([]) };
  #isDue = false;
  #adding = Promise.resolve();
  /** Whether the visitor may restrict files. */
  mayRestrict = true;

  /**
   * @param {Work} work
   * @param {Uploader} uploader
   */
  constructor(work, uploader) {
    this.#work = work;
    this.#uploader = uploader;
    work.addEventListener("change", () => {
      if (!this.#isDue) setTimeout(() => this.#show(), 150);
      this.#isDue = true;
    });
    onPicking(list => {
      const add = () => plainly(async () => this.#add(await list()));
      this.#adding = this.#adding.then(async () => void (await attempt(add, { place: element("#file-notices") })));
    });
    element("#take-left-out").addEventListener("click", () => {
      uploader.send(work.takeLeftOut());
      element("#choose-files").focus();
    });
    element("#send-again").addEventListener("click", () => {
      uploader.send([...work.entries.values()].filter(entry => entry.state === "refused"));
      element("#choose-files").focus();
    });
    addEventListener("beforeunload", event => {
      if (uploader.isBusy) event.preventDefault();
    });
    this.#show();
  }

  /** Resolves once all that has been chosen is in the list. */
  get added() {
    return this.#adding;
  }

  /** @param {Picked[]} picked */
  async #add(picked) {
    const place = element("#file-notices");
    if (picked.length === 0) return notify("That folder has no files.", { tone: "warn", place });
    const { added, candidates, closed } = await this.#work.add(picked);
    this.#uploader.send(added);
    if (closed.length > 0) notify(`These are closed to you, and stay as they are: ${fewNames(closed)}.`, { tone: "warn", place });
    await this.#work.findDocuments(candidates);
  }

  /**
   * @param {string} path
   * @returns {FileRow}
   */
  #rowOf(path) {
    const entry = this.#work.entries.get(path);
    return entry ? this.#addedRow(entry) : this.#publishedRow(path);
  }

  /**
   * @param {Entry} entry
   * @returns {FileRow}
   */
  #addedRow(entry) {
    const work = this.#work;
    /** @type {FileRow} */
    const row = { size: entry.size, badges: [badgeOf(entry)], actions: [] };
    if (work.base) row.badges.unshift([work.baseFiles.has(entry.path) ? "replaces" : "new", "info"]);
    if (entry === work.describer) row.badges.push(["describes the dataset", "info"]);
    if (entry.restricted || (entry.covered && entry !== work.describer)) row.badges.push(["restricted", "warn"]);
    const isChoice = entry === work.describer ? entry.restricted : !entry.covered;
    if (this.mayRestrict && isChoice) {
      row.actions.push([entry.restricted ? "Unrestrict" : "Restrict", () => {
        entry.restricted = !entry.restricted;
        void work.keep([entry]);
      }]);
    }
    row.actions.push([work.baseFiles.has(entry.path) ? "Undo" : "Remove", () => {
      work.drop(entry);
      void this.#uploader.release({ id: entry.id ?? entry.earlier?.id, upload: entry.upload });
    }]);
    return row;
  }

  /**
   * @param {string} path
   * @returns {FileRow}
   */
  #publishedRow(path) {
    const work = this.#work;
    const file = work.baseFiles.get(path);
    const isRemoved = path in work.notes.removed;
    /** @type {FileRow} */
    const row = { size: file?.systemMetadata?.size, badges: file?.restricted ? [["restricted", "warn"]] : [], actions: [] };
    if (file?.state !== "present") return { ...row, note: file?.state === "closed" ? "Closed to you, and stays." : "Deleted." };
    if (isRemoved) row.badges.push(["removed", "bad"]);
    row.actions.push([isRemoved ? "Undo" : "Remove", () => {
      if (isRemoved) delete work.notes.removed[path];
      else work.notes.removed[path] = file.id;
      work.keepNotes();
    }]);
    return row;
  }

  #show() {
    this.#isDue = false;
    const work = this.#work;
    if (this.#order.revision !== work.revision) {
      const paths = new Set([...work.entries.keys(), ...work.baseFiles.keys()]);
      this.#order = { revision: work.revision, paths: [...paths].sort(inNaturalOrder) };
    }
    /** @param {string} path */
    const rank = path => {
      const entry = work.entries.get(path);
      if (entry && ["absent", "changed", "refused"].includes(entry.state)) return 0;
      if (entry?.done && entry.state !== "sent" && work.entries.size > 20) return 1;
      return entry ? 2 : 3;
    };
    this.#table.show(this.#order.paths.toSorted((a, b) => rank(a) - rank(b))); // what needs attention comes first
    this.#showProgress();
    this.#showTroubles();
    this.#showLeftOut();
  }

  #showProgress() {
    const entries = [...this.#work.entries.values()];
    const sent = entries.filter(entry => entry.state === "sent");
    /** @param {Entry[]} some */
    const bytes = some => some.reduce((sum, entry) => sum + entry.size, 0);
    const moved = bytes(sent) + entries.reduce((sum, entry) => sum + (entry.state === "sending" ? (entry.done ?? 0) : 0), 0);
    const bar = element("#progress-bar", HTMLProgressElement);
    bar.value = (moved + sent.length) / (bytes(entries) + entries.length || 1);
    bar.hidden = sent.length === entries.length;
    element("#progress").hidden = entries.length === 0;
    element("#progress-text").textContent = bar.hidden
      ? `${count(sent.length, "file")} sent and checked, ${size(moved)}.`
      : `${sent.length.toLocaleString("en")} of ${count(entries.length, "file")} sent, ${size(moved)} of ${size(bytes(entries))}.`;
  }

  #showTroubles() {
    const entries = [...this.#work.entries.values()];
    /** @param {Entry["state"]} state */
    const pathsThatAre = state => entries.filter(entry => entry.state === state).map(({ path }) => path);
    const [absent, changed, refused] = [pathsThatAre("absent"), pathsThatAre("changed"), pathsThatAre("refused")];
    const [trouble] = this.#uploader.troubles.values();
    const renewed = [...this.#uploader.renewed].filter(path => this.#work.entries.has(path));
    const texts = {
      waiting: trouble && `${trouble} The upload goes on by itself as soon as it can.`,
      absent: absent.length > 0 && `Not yet sent: ${fewNames(absent)}. Choose the same files or folder again to go on. ` +
        "What has arrived is not sent twice.",
      changed: changed.length > 0 && `Changed or moved since you chose them: ${fewNames(changed)}. Choose them again, or remove them.`,
      renewed: renewed.length > 0 && `Changed since the last time, and so sent anew from the start: ${fewNames(renewed)}.`,
      refused: refused.length > 0 && `Not sent: ${fewNames(refused)}. ${this.#work.entries.get(refused[0])?.problem}`,
    };
    for (const [name, text] of Object.entries(texts)) {
      const words = element(`#files-${name} span`);
      element(`#files-${name}`).hidden = !text;
      if (text && words.textContent !== text) words.textContent = text;
    }
  }

  #showLeftOut() {
    const { leftOut } = this.#work;
    const summary = element("#left-out summary");
    const text = `Left out: ${count(leftOut.size, "hidden or system file")}`;
    element("#left-out").hidden = leftOut.size === 0;
    if (summary.textContent === text) return;
    summary.textContent = text;
    const lines = Array.from(leftOut, ([path, file]) => `${path} (${file.leftOut})`);
    element("#left-out-names").replaceChildren(h("pre", { class: "names", tabindex: 0 }, lines.join("\n")));
  }
}
