// Finds the member nodes that take uploads, and calls them. A node is sent a ticket, and never the visitor's token.

import { call, callJSON, Failure } from "../site/site.js";
import { randomText } from "./api.js";

/** @import { CallOptions } from "../site/site.js" */
/** @import { MemberNode } from "./types.js" */

/** uploadKey signs all that this page uploads. Only the CNs are told it. */
export const uploadKey = randomText();

/** A ticket lasts this many seconds, and is renewed halfway. An upload in one request needs it to its last byte. */
const ticketLife = 2 * 60 * 60;

/** A request that has moved no byte for this many milliseconds is given up. */
const stallTime = 60_000;

/** @type {Map<string, {ticket: string, renewAt: number}>} */
const tickets = new Map();

/** @param {MemberNode} node */
async function ticketFor(node) {
  const held = tickets.get(node.identifier);
  if (held && Date.now() < held.renewAt) return held.ticket;
  const json = { node: node.identifier, purpose: "upload", key: uploadKey, seconds: ticketLife };
  /** @type {{ticket: string, seconds: number}} */
  const { ticket, seconds } = await callJSON("cn/v2/tickets", { json, quiet: true });
  tickets.set(node.identifier, { ticket, renewAt: Date.now() + (seconds * 1000) / 2 });
  return ticket;
}

/**
 * withTicket makes a request to a node. If the ticket has ended, the next try gets another, or learns why not.
 * @template T
 * @param {MemberNode} node
 * @param {(ticket: string) => Promise<T>} request
 */
async function withTicket(node, request) {
  const ticket = await ticketFor(node);
  try {
    return await request(ticket);
  } catch (error) {
    if (!(error instanceof Failure) || error.status !== 401 || error.exception === "NotAuthorized") throw error;
    tickets.delete(node.identifier);
    throw new Failure("The storage node wants a new ticket.");
  }
}

/**
 * callNode is call for a route of a node.
 * @param {MemberNode} node
 * @param {string} path
 * @param {CallOptions} options
 */
export function callNode(node, path, options) {
  return withTicket(node, token => call(`${node.baseURL}/v2/${path}`, { ...options, token, quiet: true }));
}

/**
 * refusalOf turns one of DataONE's exceptions into a Failure.
 * @param {{name?: string, description?: string} | null} exception
 * @param {number} status
 */
export function refusalOf(exception, status) {
  return new Failure(`The storage node says: ${exception?.description ?? `HTTP ${status}`}.`, status, exception?.name);
}

/**
 * @typedef {object} Sending
 * @property {string} method
 * @property {Blob | FormData} body
 * @property {Record<string, string>} [headers]
 * @property {(bytes: number) => void} [progress]
 * @property {AbortSignal} [signal]
 */

/**
 * sendToNode is callNode for a long body, whose progress only XMLHttpRequest tells. It returns the answer's JSON.
 * @template T
 * @param {MemberNode} node
 * @param {string} path
 * @param {Sending} sending
 * @returns {Promise<T>}
 */
export function sendToNode(node, path, { method, body, headers, progress, signal }) {
  return withTicket(node, ticket => new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const request = new XMLHttpRequest();
    const abort = () => request.abort();
    let stall = setTimeout(abort, stallTime);
    signal?.addEventListener("abort", abort);
    request.upload.onprogress = event => {
      clearTimeout(stall);
      stall = setTimeout(abort, stallTime);
      progress?.(event.loaded);
    };
    request.onloadend = () => {
      clearTimeout(stall);
      signal?.removeEventListener("abort", abort);
      if (signal?.aborted) reject(signal.reason);
      else if (request.status === 0) reject(new Failure("The connection was lost."));
      else if (request.status >= 300) reject(refusalOf(request.response, request.status));
      else resolve(request.response);
    };
    request.open(method, `${node.baseURL}/v2/${path}`);
    request.responseType = "json";
    for (const [name, value] of Object.entries({ ...headers, Accept: "application/json", Authorization: `Bearer ${ticket}` })) {
      request.setRequestHeader(name, value);
    }
    request.send(body);
  }));
}

/** Nodes are those of Cairn's own member nodes that a dataset's files may go to. */
export class Nodes {
  /** @type {MemberNode[] | undefined} */
  #known;
  #blocked;
  /** The node that last took a file. */
  #preferred = "";

  /** @param {string[]} blocked */
  constructor(blocked) {
    this.#blocked = blocked;
  }

  async list() {
    if (!this.#known) {
      /** @type {{node: MemberNode[]}} */
      const { node: all } = await callJSON("cn/v2/node", { quiet: true });
      const takesTickets = all.filter(node => node.property?.some(({ key }) => key === "cairn:parcels"));
      this.#known = takesTickets.filter(node => !node.synchronize && !this.#blocked.includes(node.identifier));
    }
    return this.#known;
  }

  /**
   * onSome tries each node, until one does the work or refuses it for a reason that all would have.
   * @template T
   * @param {(node: MemberNode) => Promise<T>} work
   * @param {{holder?: () => string | undefined, isPatient?: boolean}} [choice] Which node has part of the file, and
   *   whether to wait for it. A node may become the holder during the work.
   * @returns {Promise<T>}
   */
  async onSome(work, { holder, isPatient } = {}) {
    const first = holder?.();
    /** @param {MemberNode} node */
    const rank = node => [this.#preferred, first].lastIndexOf(node.identifier);
    const nodes = (await this.list()).filter(node => node.state === "up" || node.identifier === first);
    /** @type {Failure[]} */
    const failures = [];
    for (const node of nodes.toSorted((a, b) => rank(b) - rank(a))) {
      try {
        const result = await work(node);
        this.#preferred = node.identifier;
        return result;
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        if (!error.temporary && !["InsufficientResources", "NotAuthorized", "NotFound"].includes(error.exception)) throw error;
        failures.push(error);
        if (error.temporary && isPatient && node.identifier === holder?.()) break;
      }
    }
    this.#known = undefined;
    throw failures.find(failure => failure.temporary) ?? failures[0] ?? new Failure("No storage node is there to take files.");
  }
}
