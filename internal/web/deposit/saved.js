// Keeps unfinished work in the browser, so that it outlasts the tab. Typed text is in localStorage, which has it
// before a reload can come between. The list of files may be too long for that, and is in IndexedDB.

import { notify } from "../site/site.js";

/**
 * @typedef {object} Name Says whose work it is, and on what.
 * @property {string} subject
 * @property {string} dataset Its identifier, or "" for a new one.
 */

const prefix = "cairn-deposit ";

/**
 * namesKeptFor lists the work that the browser has of one person.
 * @param {string} subject
 * @returns {Name[]}
 */
export function namesKeptFor(subject) {
  const names = Object.keys(localStorage).filter(key => key.startsWith(prefix)).map(key => JSON.parse(key.slice(prefix.length)));
  return names.filter(([owner]) => owner === subject).map(([, dataset]) => ({ subject, dataset }));
}

function warn() {
  notify("This browser has no room to remember your work, so keep this tab open until you have finished.", { tone: "warn" });
}

/**
 * @template T
 * @param {IDBRequest<T>} request
 * @returns {Promise<T>}
 */
function resultOf(request) {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

/**
 * Saved is what is kept of one person's work on one dataset.
 * @template Notes
 * @template {{path: string}} Row
 */
export class Saved {
  #name;
  #database;
  #rows;
  #isClosed = false;

  /** @param {Name} name */
  constructor({ subject, dataset }) {
    this.#name = prefix + JSON.stringify([subject, dataset]);
    this.#rows = IDBKeyRange.bound([this.#name], [this.#name, []]);
    const opening = indexedDB.open("cairn-deposit");
    opening.onupgradeneeded = () => opening.result.createObjectStore("files");
    this.#database = resultOf(opening);
  }

  /**
   * claim takes the work from any other tab that has it open, since two would mix their files.
   * @param {(isForgotten: boolean) => void} lost Called when another tab does the same, or forgets the work.
   */
  claim(lost) {
    const tabs = new BroadcastChannel(this.#name);
    tabs.postMessage("claimed");
    tabs.onmessage = ({ data }) => {
      const isForgotten = data === "forgotten";
      if (isForgotten) void this.forget(); // this tab may have kept more just now
      this.#isClosed = true;
      lost(isForgotten);
    };
  }

  /** @returns {Notes | null} */
  notes() {
    return JSON.parse(localStorage.getItem(this.#name) ?? "null");
  }

  /** @param {Notes} notes */
  keepNotes(notes) {
    try {
      if (!this.#isClosed) localStorage.setItem(this.#name, JSON.stringify(notes));
    } catch {
      warn();
    }
  }

  /** @returns {Promise<Row[]>} */
  async rows() {
    return resultOf((await this.#database).transaction("files").objectStore("files").getAll(this.#rows));
  }

  /** @param {Row[]} rows */
  keepRows(rows) {
    return this.#write(store => {
      for (const row of rows) store.put(row, [this.#name, row.path]);
    });
  }

  /** @param {string} path */
  forgetRow(path) {
    return this.#write(store => store.delete([this.#name, path]));
  }

  /** forget ends the work. Nothing more is kept afterwards. */
  async forget() {
    const forgetting = this.#write(store => store.delete(this.#rows));
    this.#isClosed = true;
    await forgetting;
    localStorage.removeItem(this.#name);
  }

  /** forgetInEveryTab is forget for work that an editor may have open. */
  forgetInEveryTab() {
    new BroadcastChannel(this.#name).postMessage("forgotten");
    return this.forget();
  }

  /** @param {(store: IDBObjectStore) => void} change */
  async #write(change) {
    if (this.#isClosed) return;
    const transaction = (await this.#database).transaction("files", "readwrite");
    change(transaction.objectStore("files"));
    await new Promise(resolve => {
      transaction.oncomplete = resolve;
      transaction.onabort = () => resolve(warn());
    });
  }
}
