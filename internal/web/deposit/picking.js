// Gets files from the visitor: dropped, or chosen in one of the browser's dialogs.

import { element } from "../site/site.js";

/** @typedef {{path: string, file: File}} Picked */

/**
 * filesUnder lists a file, or all that a folder holds.
 * @param {FileSystemEntry} entry
 * @returns {Promise<Picked[]>}
 */
async function filesUnder(entry) {
  const path = entry.fullPath.slice(1);
  const unreadable = new Error(`The browser cannot read ${path}, so nothing was added.`);
  if (entry.isFile) {
    const file = /** @type {FileSystemFileEntry} */ (entry);
    return new Promise((resolve, reject) => file.file(found => resolve([{ path, file: found }]), () => reject(unreadable)));
  }
  const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader();
  /** @type {Picked[][]} */
  const found = [];
  for (;;) { // a reader gives a hundred entries at a time
    /** @type {FileSystemEntry[]} */
    const entries = await new Promise((resolve, reject) => reader.readEntries(resolve, () => reject(unreadable)));
    if (entries.length === 0) return found.flat();
    found.push(...(await Promise.all(entries.map(filesUnder))));
  }
}

/**
 * onPicking calls back whenever files are dropped on the page or chosen.
 * @param {(list: () => Promise<Picked[]>) => void} take
 */
export function onPicking(take) {
  for (const name of ["files", "folder"]) {
    const input = element(`#${name}-input`, HTMLInputElement);
    element(`#choose-${name}`).addEventListener("click", () => input.click());
    input.addEventListener("change", () => {
      const picked = Array.from(input.files ?? [], file => ({ path: file.webkitRelativePath || file.name, file }));
      input.value = ""; // so that the same files can be chosen again
      take(async () => picked);
    });
  }
  const zone = element("#drop-zone");
  addEventListener("dragover", event => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault(); // or a drop beside the zone would leave the page
    zone.classList.add("awaiting");
  });
  addEventListener("dragleave", () => zone.classList.remove("awaiting"));
  addEventListener("drop", event => {
    zone.classList.remove("awaiting");
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    if (zone.closest("[hidden]")) return;
    const entries = Array.from(event.dataTransfer.items, item => item.webkitGetAsEntry()).filter(entry => entry !== null);
    take(async () => (await Promise.all(entries.map(filesUnder))).flat());
  });
}

/**
 * withoutOuterFolder drops the name of a folder that is the dataset itself, as the command does. That is the first
 * folder to be chosen, or one whose files are known without its name. Any other becomes a folder of the dataset.
 * @param {Picked[]} picked
 * @param {Set<string>} known The paths that the dataset has so far, in NFC.
 */
export function withoutOuterFolder(picked, known) {
  const outer = picked[0]?.path.match(/^[^/]+\//)?.[0];
  if (!outer || !picked.every(({ path }) => path.startsWith(outer))) return picked;
  const inner = picked.map(({ path, file }) => ({ path: path.slice(outer.length), file }));
  /** @param {Picked[]} list */
  const matches = list => list.filter(({ path }) => known.has(path.normalize())).length;
  return known.size === 0 || matches(inner) > matches(picked) ? inner : picked;
}
