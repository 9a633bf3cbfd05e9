// The front page: the cluster, the objects' health and live events.

import { about, get, repeat, request, session } from "./api.js";
import { liveEvents } from "./events.js";
import { badge, card, count, h, link, nodeName, show, size, table, tone } from "./ui.js";

const node = (name, state, ...body) => h("li", { class: "node " + tone(state) }, h("h3", null, name, badge(state)), body);

function coordinator(member, status) {
  const state = !member.alive ? "down" : member.id === status.leader ? "leader" : member.voter ? "follower" : "read-only";
  const lag = Math.max(...status.members.map(m => m.appliedIndex ?? 0)) - (member.appliedIndex ?? 0);
  return node(member.id, state, h("p", null, !member.alive ? "not answering" : state === "leader" ? `term ${status.term}, entry ${member.appliedIndex.toLocaleString()}`
    : lag ? count(lag, "entry", "entries") + " behind" : "up to date"));
}

function memberNode(n, manage) {
  const actions = { pending: [["approve", "Approve"]], draining: [["approve", "Stop draining"], ["retire", "Retire"]] }[n.state] ?? [["drain", "Drain"]];
  return node(nodeName(n.id), n.state,
    h("p", null, count(n.copies, "copy", "copies"), n.pending > 0 && `, ${n.pending} incoming`),
    h("p", null, [n.free === undefined ? "standard node" : size(n.free) + " free", n.zone, n.refused && n.refused + " not harvested"].filter(Boolean).join(" · ")),
    session.admin && actions.map(([action, label]) =>
      h("button", { "data-key": action + " " + n.id, "aria-label": `${label} ${n.id}`, click: () => manage(n, action) }, label)));
}

function chart(samples) {
  const series = [["backlog", "transfers waiting", "info"], ["underReplicated", "under-replicated", "warn"], ["lost", "lost", "bad"]];
  const most = Math.max(1, ...samples.flatMap(s => series.map(([key]) => s[key])));
  const points = key => samples.map((s, i) => `${(100 * i / Math.max(samples.length - 1, 1)).toFixed(2)},${(98 - 96 * s[key] / most).toFixed(2)}`).join(" ");
  return [
    h("p", { class: "axis" }, h("span", null, most.toLocaleString()), h("span", null, series.map(([, label, t]) => [h("span", { class: "badge " + t }, label), " "]))),
    h("svg", { class: "chart", viewBox: "0 0 100 100", preserveAspectRatio: "none", role: "img", "aria-label": `Backlog over time, at most ${most}` },
      series.toReversed().map(([key, , t]) => h("polyline", { class: t, points: points(key) }))),
    h("p", { class: "axis" }, h("span", null, new Date(samples[0].time).toLocaleTimeString()), h("span", null, "now")),
  ];
}

function verdict(status, nodes, health) {
  const down = status.members.filter(m => !m.alive).length + nodes.filter(n => n.state === "down" || n.state === "lost").length;
  if (!status.leader) return "The cluster has no leader";
  if (health.lost) return count(health.lost, "object has", "objects have") + " no good copy";
  if (down) return count(down, "node is", "nodes are") + " down";
  return health.underReplicated ? count(health.underReplicated, "object needs", "objects need") + " more copies" : "The federation is healthy";
}

// upgradeNote is what the operator has yet to do about the cluster's format, if anything.
function upgradeNote({ format, members }) {
  const newest = Math.max(...members.map(m => m.format));
  if (newest <= format) return [];
  const names = match => members.filter(match).map(m => m.id).join(", ");
  const older = names(m => m.format && m.format < newest), down = names(m => !m.alive);
  if (older) return [`An upgrade is waiting for the new release on ${older}.`];
  if (down) return [`An upgrade is waiting for ${down} to answer.`];
  return [`An upgrade is waiting: every CN reads format ${newest}. When the old release is no longer needed, an administrator takes a backup and runs `,
    h("code", null, "cairn cluster upgrade"), "."];
}

export function overview(signal) {
  const title = h("h1", null, "Federation"), tiles = h("div", { class: "tiles" });
  const [outage, refusal] = [0, 1].map(() => h("p", { class: "notice", role: "alert", hidden: "" }));
  const upgrade = h("p", { class: "notice", role: "status", hidden: "" });
  const [picture, history, risks] = [0, 1, 2].map(() => h("div"));
  const tell = (notice, failure) => { notice.hidden = !failure; notice.textContent = failure?.message ?? ""; };

  async function manage(n, action) {
    if (action !== "approve" && !confirm(`Really ${action} ${n.id}?`)) return;
    tell(refusal, await request(about("cluster/nodes", n.id), { method: "POST", body: new URLSearchParams({ action }) }).then(refresh, failure => failure));
  }

  async function refresh() {
    const status = await get("cluster/status", signal);
    show(upgrade, upgradeNote(status));
    upgrade.hidden = !upgrade.textContent;
    const stale = status.leader ? "" : "consistency=stale"; // what this node last knew
    const [{ nodes }, health] = await Promise.all([get("cluster/nodes?" + stale, signal), get("cluster/replicas?history=true&" + stale, signal)]);
    const members = nodes.filter(n => n.state !== "retired");
    title.textContent = verdict(status, members, health);
    show(tiles, [["objects", "objects", ""], ["healthy", "healthy", "good"], ["underReplicated", "under-replicated", "warn"], ["lost", "lost", "bad"], ["backlog", "transfers waiting", "info"]]
      .map(([key, label, t]) => h("div", { class: "card " + (health[key] ? t : "") }, h("strong", null, health[key].toLocaleString()), h("span", { class: "muted" }, label))));
    show(picture,
      h("ul", { class: "tier", "aria-label": "Coordinating nodes" }, status.members.map(m => coordinator(m, status))),
      h("hr", { class: "link" }),
      h("ul", { class: "tier", "aria-label": "Member nodes" }, members.map(n => memberNode(n, manage))));
    show(history, chart(health.history));
    show(risks, table(["Identifier", "Copies", "Why"], health.atRisk.map(r => [link(r.identifier), `${r.good} of ${r.wanted}`, r.reason]),
      health.underReplicated + health.lost ? "None that you may read. Sign in to see more." : "Every object has the copies it wants."));
  }

  document.title = "Cairn";
  repeat(signal, 2000, refresh, failure => tell(outage, failure));
  return [title, outage, refusal, upgrade, tiles, h("div", { class: "grid" },
    card("Coordinating and member nodes", picture, true), card("Replication over time", history), card("Objects at risk", risks), card("Live events", liveEvents(signal), true))];
}
