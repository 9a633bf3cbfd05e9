// Finds out which files the nodes really have, since a draft can expire or be lost and a file can change on the disk.

import { callJSON } from "../site/site.js";
import { describeAll, inChunks, pause, slow } from "./api.js";
import { hasChanged } from "./reading.js";

/** @import { Uploader } from "./uploader.js" */
/** @import { Entry, Work } from "./work.js" */

/**
 * recallSent marks the files that an earlier page sent.
 * @param {Work} work
 */
export async function recallSent(work) {
  const entries = [...work.entries.values()].filter(entry => entry.state === "absent" && entry.id);
  const found = await describeAll(entries.map(entry => entry.id ?? ""));
  for (const [i, entry] of entries.entries()) {
    if (found[i].state === "missing" || entry.state !== "absent") continue;
    Object.assign(entry, { state: "sent", upload: undefined });
  }
  work.changed();
}

/**
 * lacking returns the entries whose drafts no node vouches for. Those of an earlier page are hashed where they lie.
 * @param {Entry[]} entries
 */
async function lacking(entries) {
  const found = await describeAll(entries.map(entry => entry.id ?? ""));
  const unchecked = entries.filter((entry, i) => found[i].state === "draft" && !entry.isVouchedFor);
  for (const some of inChunks(unchecked, 256)) {
    /** @type {{whole: string[]}} */
    const { whole } = await callJSON("cn/v2/batch/verify", { json: { ids: some.map(entry => entry.id) }, timeout: 6 * slow });
    for (const entry of some) entry.isVouchedFor = whole.includes(entry.id ?? "");
  }
  return entries.filter((entry, i) => found[i].state === "missing" || (found[i].state === "draft" && !entry.isVouchedFor));
}

/**
 * settle waits for the uploads, and sends again what has been lost. It returns the entries that need the visitor.
 * @param {Work} work
 * @param {Uploader} uploader
 */
export async function settle(work, uploader) {
  await uploader.idle();
  await recallSent(work);
  let doubted = await lacking([...work.entries.values()].filter(entry => entry.state === "sent"));
  for (let tries = 0; doubted.length > 0 && tries < 10; tries++) { // a node that has just restarted checks its drafts first
    await pause(1000);
    doubted = await lacking(doubted);
  }
  for (const entry of doubted) entry.isDoubted = true;
  uploader.send(doubted);
  await uploader.idle();
  for (const some of inChunks([...work.entries.values()], 256)) {
    await Promise.all(some.map(async entry => {
      if (entry.file && (await hasChanged(entry.file))) entry.state = "changed";
    }));
  }
  work.changed();
  return [...work.entries.values()].filter(entry => entry.state !== "sent");
}
