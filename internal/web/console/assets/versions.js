// An object's versions, newest first.

import { about, get, isClosed } from "./api.js";
import { cut, h, link, table, when } from "./ui.js";

const mostEachWay = 20;

// follow goes along one kind of link, as far as the visitor may read.
async function follow(meta, field, signal) {
  const found = [];
  for (let id = meta[field]; id && found.length < mostEachWay; id = found.at(-1)[field]) {
    try {
      found.push(await get(about("cn/v2/meta", id), signal));
    } catch (error) {
      if (!isClosed(error)) throw error;
      found.push({ identifier: id, closed: error.exception === "NotFound" ? "is not found" : "is not open to you" });
    }
  }
  return found;
}

export async function loadVersions(meta, signal) {
  const [newer, older] = await Promise.all([follow(meta, "obsoletedBy", signal), follow(meta, "obsoletes", signal)]);
  return [...newer.reverse(), meta, ...older];
}

function beyond(end, field, which) {
  if (end.closed) return cut(`${which} versions may be left out: ${end.identifier} ${end.closed}.`);
  return end[field] && cut(`${which} versions are left out; open `, link(end.identifier, which), " to go on.");
}

export function versionList(versions, meta) {
  const rows = versions.map(m => [m === meta ? h("strong", null, "This version") : link(m.identifier), m.dateUploaded && when(m.dateUploaded)]);
  return [
    beyond(versions[0], "obsoletedBy", "Newer"),
    table(["Identifier", "Uploaded"], rows),
    beyond(versions.at(-1), "obsoletes", "Older"),
  ];
}
