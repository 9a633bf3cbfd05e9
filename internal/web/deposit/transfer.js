// The three ways in which a file becomes a draft on a member node: with others in a parcel, in pieces by tus, or whole.
// The node checks the bytes against the checksum in the system metadata, which the CN has signed.

import { callJSON, Failure } from "../site/site.js";
import { slow } from "./api.js";
import { callNode, refusalOf, sendToNode, uploadKey } from "./nodes.js";
import { headOf } from "./reading.js";

/** @import { MemberNode, PreparedDraft } from "./types.js" */

/** These are the limits of a parcel. */
export const parcel = { files: 128, fileSize: 1 << 20, size: 4 << 20 };

/** A piece of a large file has at most this many bytes. What the node has acknowledged is never sent again. */
const pieceSize = 16 << 20;

/**
 * @typedef {object} Outgoing A file that has been hashed.
 * @property {string} path
 * @property {string} sha256
 * @property {ArrayBuffer | Blob} content
 * @property {string} [formatId]
 * @property {string} [seriesId]
 */

/**
 * prepareDrafts has the CN name files and sign their system metadata. It also says which it knows as drafts already.
 * @param {string} seed
 * @param {Outgoing[]} outgoing
 */
export async function prepareDrafts(seed, outgoing) {
  const files = await Promise.all(outgoing.map(async ({ content, ...rest }) => (
    { ...rest, size: content instanceof Blob ? content.size : content.byteLength, head: await headOf(content) }
  )));
  /** @type {{results: PreparedDraft[]}} */
  const answer = await callJSON("cn/v2/prepare/drafts", { json: { key: uploadKey, seed, files }, quiet: true });
  return answer.results;
}

/** @param {ArrayBuffer | Uint8Array<ArrayBuffer>} bytes */
function frame(bytes) {
  const length = new DataView(new ArrayBuffer(4));
  length.setUint32(0, bytes.byteLength);
  return [length, bytes];
}

/**
 * sendParcel returns, for each file, null or why it was refused.
 * @param {MemberNode} node
 * @param {{draft: PreparedDraft, content: ArrayBuffer}[]} files
 */
export async function sendParcel(node, files) {
  const utf8 = new TextEncoder();
  const body = new Blob(files.flatMap(({ draft, content }) => [...frame(utf8.encode(draft.systemMetadata)), ...frame(content)]));
  /** @type {{results: ({name: string, errorCode: number, description: string} | null)[]}} */
  const answer = await sendToNode(node, "batch/drafts", { method: "POST", body });
  if (answer?.results?.length !== files.length) throw new Failure("The storage node's answer broke off.");
  return answer.results.map(exception => exception && refusalOf(exception, exception.errorCode));
}

/** @param {PreparedDraft} draft */
function formFor(draft) {
  const form = new FormData();
  form.set("pid", draft.id);
  form.set("sysmeta", new Blob([draft.systemMetadata]), "sysmeta.xml");
  return form;
}

/**
 * @typedef {object} Following
 * @property {(bytes: number) => void} [progress]
 * @property {(name: string) => void} [begun] Told the name of a resumable upload once the node has it.
 * @property {AbortSignal} [signal]
 */

/**
 * sendWhole sends a file in one request.
 * @param {MemberNode} node
 * @param {PreparedDraft} draft
 * @param {Blob} content
 * @param {Following} [following]
 */
export async function sendWhole(node, draft, content, { progress, signal } = {}) {
  const body = formFor(draft);
  body.set("object", content, "object");
  await sendToNode(node, "drafts", { method: "POST", body, progress, signal });
}

const tus = { "Tus-Resumable": "1.0.0" };

/**
 * sendInPieces sends what a node lacks of a file. The node finds the upload again by the draft's identifier, which
 * follows from the file's checksum. So a file that has changed never goes on from the pieces of what it was.
 * @param {MemberNode} node
 * @param {PreparedDraft} draft
 * @param {Blob} content
 * @param {Following} following
 */
export async function sendInPieces(node, draft, content, { progress, begun, signal }) {
  const about = { ...tus, "Upload-Length": String(content.size), "Upload-Metadata": `key ${btoa(draft.id)}` };
  const created = await callNode(node, "uploads", { method: "POST", headers: about, signal });
  const name = encodeURIComponent(created.headers.get("Location")?.split("/").at(-1) ?? "");
  begun?.(name);
  try {
    const state = await callNode(node, `uploads/${name}`, { method: "HEAD", headers: tus, signal });
    for (let offset = Number(state.headers.get("Upload-Offset")); offset < content.size; offset += pieceSize) {
      progress?.(offset);
      await sendToNode(node, `uploads/${name}`, {
        method: "PATCH",
        body: content.slice(offset, offset + pieceSize),
        headers: { ...tus, "Content-Type": "application/offset+octet-stream", "Upload-Offset": String(offset) },
        progress: bytes => progress?.(offset + bytes),
        signal,
      });
    }
  } catch (error) {
    const hasMoved = error instanceof Failure && [400, 404, 409, 423].includes(error.status); // as after a restart
    throw hasMoved ? new Failure("The upload was broken off.") : error;
  }
  progress?.(content.size);
  const hashingTime = Math.round(content.size / 10_000); // at 10 MB a second
  await callNode(node, `drafts?upload=${name}`, { body: formFor(draft), timeout: slow + hashingTime, signal });
}

/**
 * endUpload frees the room of a resumable upload that is no longer wanted.
 * @param {MemberNode} node
 * @param {string} name
 */
export const endUpload = (node, name) => callNode(node, `uploads/${name}`, { method: "DELETE", headers: tus });
