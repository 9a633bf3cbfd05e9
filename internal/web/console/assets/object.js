// One object's page.

import { about, get, head, identifiersOf, isClosed, post, save } from "./api.js";
import { liveEvents } from "./events.js";
import { doubtNotice, poll } from "./poll.js";
import { session } from "./session.js";
import { badge, card, h, link, nodeName, show, size, table, when } from "./ui.js";
import { loadVersions, versionList } from "./versions.js";

const isPublic = meta => Boolean(meta.accessPolicy?.allow.some(rule => rule.subject.includes("public")));
const nameOf = ({ meta, dataset }) => dataset?.name ?? meta.fileName ?? meta.identifier;

// isCurrent compares serial versions. Unlike a read of system metadata, that is not logged as an event.
async function isCurrent(meta, signal) {
  try {
    const headers = await head(about("cn/v2/object", meta.identifier), signal);
    return headers.get("DataONE-SerialVersion") === String(meta.serialVersion);
  } catch (error) {
    if (!error.final) throw error;
    return false;
  }
}

// loadRecord returns an object's metadata and versions, which it reads again
// only when the object or its newest version has changed.
async function loadRecord(pid, known, signal) {
  if (known?.meta.identifier === pid) {
    const watched = new Set([known.meta, known.versions.find(m => !m.closed)]);
    const current = await Promise.all([...watched].map(meta => isCurrent(meta, signal)));
    if (current.every(Boolean)) return { meta: known.meta, versions: known.versions };
  }
  const meta = await get(about("cn/v2/meta", pid), signal);
  return { meta, versions: await loadVersions(meta, signal) };
}

// loadDataset returns what science metadata says, null if it cannot be rendered,
// or undefined if it is worth asking again.
const loadDataset = (pid, signal) => get(about("cn/v2/views/schema.org", pid), signal).catch(error => error.final ? null : undefined);

// loadHomes returns the datasets that have a file, as far as the visitor may know.
async function loadHomes(pid, signal) {
  const described = await post("cn/v2/batch/describe", JSON.stringify({ ids: [pid] }), signal);
  return JSON.parse(described).results[0].datasets ?? [];
}

async function load(id, known, signal) {
  const report = await get(about("cluster/replicas", id), signal);
  const pid = report.identifier;
  const [record, { nodes }] = await Promise.all([loadRecord(pid, known, signal), get("cluster/nodes", signal)]);
  let dataset = known?.meta.identifier === pid ? known.dataset : undefined;
  if (dataset === undefined && report.preserved) dataset = await loadDataset(pid, signal);
  const homes = known?.meta.identifier === pid ? known.homes : await loadHomes(pid, signal);
  return { ...record, report, nodes, dataset, homes };
}

function summary(object, doubt) {
  const { meta, report, dataset, homes } = object;
  const open = isPublic(meta);
  const inReach = !report.unreachable && report.health !== "lost"; // on a member node or on the CNs
  const health = report.unreachable ? "unreachable" : report.health;
  return [
    h("p", { class: "kicker" }, dataset ? "Dataset" : "Object"),
    h("h1", null, nameOf(object)),
    h("p", null, badge(doubt ? "unknown" : health), " ", badge(open ? "public" : "restricted"), " ", meta.archived && badge("archived")),
    dataset?.description && h("p", null, dataset.description),
    ...homes.map(home => h("p", null, home.past ? "An earlier file of the dataset " : "A file of the dataset ",
      h("a", { href: about("d", home.identifier) }, home.identifier))),
    meta.obsoletedBy && h("p", { class: "notice" }, "A newer version exists: ", link(meta.obsoletedBy)),
    !inReach && h("p", { class: "notice" }, "It cannot be downloaded now, since no good copy is in reach."),
    h("p", { class: "actions" },
      inReach && open && h("a", { class: "button primary", "data-key": "download", href: about("cn/v2/download", meta.identifier) }, "Download"),
      inReach && !open && h("button", { class: "primary", "data-key": "download", click: () => save(meta.identifier) }, "Download"),
      dataset && h("a", { class: "button", "data-key": "landing", href: about("d", meta.identifier) }, "Landing page")),
  ];
}

function facts({ meta, report, dataset }) {
  const rules = meta.accessPolicy?.allow ?? [];
  const rows = [
    ["Identifier", h("code", null, meta.identifier)], ["Series", meta.seriesId && link(meta.seriesId)], ["File name", meta.fileName],
    ["Creators", dataset?.creator?.map(c => c.name).join("; ")], ["Format", meta.formatId], ["Size", size(meta.size)],
    [meta.checksum.algorithm, h("code", null, meta.checksum.value)], ["Rights holder", meta.rightsHolder],
    ...rules.map(rule => ["May " + rule.permission.join(", "), rule.subject.join("; ")]),
    ["Uploaded", when(meta.dateUploaded)], ["Modified", when(meta.dateSysMetadataModified)], ["Authority", meta.authoritativeMemberNode],
    ["Converted from", report.original && link(report.original)], ["As Dublin Core", report.conversion && link(report.conversion)]];
  return h("dl", null, rows.filter(([, value]) => value).map(([name, value]) => [h("dt", null, name), h("dd", null, value)]));
}

function copyRow(copy, nodes) {
  const state = nodes.find(n => n.id === copy.node)?.state ?? "up";
  const problem = copy.caveat?.includes(copy.problem) ? "" : copy.problem;
  const lag = copy.lags && "it lags behind the last change";
  return [
    [nodeName(copy.node), " ", state !== "up" && badge(state)],
    [badge(copy.status, (copy.caveat || lag) && "warn"), " ", [lag, copy.caveat, problem].filter(Boolean).join("; ")],
    copy.verified ? when(copy.verified) : "never",
  ];
}

function copies({ report, nodes }, doubt) {
  const obstacles = (report.obstacles ?? []).map(o => `; ${nodeName(o.node)}: ${o.reason}`);
  return [
    h("h2", null, `Copies: ${report.good} of ${report.wanted}`, doubt && ", when last confirmed"),
    table(["Node", "Status", "Last verified"], report.copies.map(c => copyRow(c, nodes)), "No member node has a copy."),
    report.preserved && h("p", { class: "muted" }, "The coordinating nodes also preserve it."),
    report.reason && h("p", { class: "notice" }, "Why: ", report.reason, obstacles, "."),
  ];
}

// absence stands in for an object that is missing, private or not yet loaded.
function absence(refusal, doubt) {
  const titles = { NotFound: "No such object", NotAuthorized: "This object is not open to you" };
  const title = doubt ? "This object's state is unknown" : titles[refusal.exception] ?? "That did not work";
  const advice = refusal?.exception === "NotAuthorized" && !session.token ? "Sign in, if you have been given access." : refusal?.message;
  document.title = title + " · Cairn";
  return [
    h("h1", null, title),
    !doubt && h("p", { class: "muted" }, advice),
    h("p", null, h("a", { href: "#/" }, "Back to the federation")),
  ];
}

export function objectPage(id, signal) {
  const notice = h("div", { role: "alert" });
  const top = h("div", null, h("p", { class: "muted" }, "Loading…"));
  const [metadata, versions, events] = [h("div"), h("div"), h("div")];
  const holders = h("section", { class: "card" });
  const details = h("div", { class: "grid", hidden: "" }, card("System metadata", metadata, true), holders, card("Versions", versions), card("Events", events, true));
  let object = null;
  let refusal = null;
  let following = new AbortController();

  // follow shows one object's events, or none. A series moves from one object to the next.
  function follow(pid) {
    following.abort();
    following = new AbortController();
    events.replaceChildren(pid ? liveEvents(AbortSignal.any([signal, following.signal]), pid) : "");
  }

  // followPasted goes to the object that the address stands for, if that is spelt otherwise.
  async function followPasted() {
    const named = await identifiersOf(id, signal);
    if (named.length === 1 && named[0] !== id) location.replace("#/object/" + encodeURIComponent(named[0]));
  }

  async function refresh() {
    const before = object?.meta.identifier;
    try {
      object = await load(id, object, signal);
    } catch (error) {
      if (!isClosed(error) && error.exception !== "InvalidRequest") throw error;
      object = null;
      refusal = error;
      await followPasted();
    }
    if (object?.meta.identifier !== before) follow(object?.meta.identifier);
  }

  function draw(doubt) {
    show(notice, doubtNotice(doubt));
    details.hidden = !object;
    details.classList.toggle("stale", Boolean(doubt));
    if (!object) return show(top, absence(refusal, doubt));
    document.title = isPublic(object.meta) ? nameOf(object) + " · Cairn" : "Console"; // the history keeps a title
    show(top, summary(object, doubt));
    show(metadata, facts(object));
    show(holders, copies(object, doubt));
    show(versions, versionList(object.versions, object.meta));
  }

  poll(signal, refresh, draw);
  return [notice, top, details];
}
