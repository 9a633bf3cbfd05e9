// Reads the files that were chosen: their checksums, and whether they are still as they were.

import { Failure } from "../site/site.js";

/** Changed is thrown for a file that is no longer what was chosen. */
export class Changed extends Error {}

/**
 * bytesOf reads part of a file. A browser refuses to once the file has changed or gone.
 * @param {Blob} part
 */
export async function bytesOf(part) {
  try {
    return await part.arrayBuffer();
  } catch {
    throw new Changed();
  }
}

/**
 * hasChanged reports whether the browser finds a file other than it was when it was chosen.
 * @param {Blob} file
 */
export const hasChanged = file => file.slice(0, 1).arrayBuffer().then(() => false, () => true);

/** @type {Worker[]} */
const idleWorkers = [];

/**
 * checksums returns the SHA-256 of each content.
 * @param {(ArrayBuffer | Blob)[]} contents
 * @param {(bytes: number) => void} [progress]
 * @param {AbortSignal} [signal]
 * @returns {Promise<string[]>}
 */
export function checksums(contents, progress, signal) {
  const worker = idleWorkers.pop() ?? new Worker(new URL("sha256.js", import.meta.url));
  return new Promise((resolve, reject) => {
    worker.onerror = () => reject(new Failure("The repository cannot be reached. Check your connection."));
    worker.onmessage = ({ data }) => {
      if (signal?.aborted) {
        worker.terminate();
        return reject(signal.reason);
      }
      if (data.hashed) return progress?.(data.hashed);
      idleWorkers.push(worker);
      return data.unreadable ? reject(new Changed()) : resolve(data.sums);
    };
    worker.postMessage(contents);
  });
}

/** headSize is how much of a file the CN is shown, to tell its format by. */
const headSize = 2048;

/**
 * headOf returns the first bytes of a content in base64.
 * @param {ArrayBuffer | Blob} content
 */
export async function headOf(content) {
  const head = content instanceof Blob ? await bytesOf(content.slice(0, headSize)) : content.slice(0, headSize);
  return btoa(String.fromCharCode(...new Uint8Array(head)));
}
