// The objects' health: the verdict, the counts, their history and the objects at risk.

import { isDown } from "./nodes.js";
import { capped, count, cut, h, link, table } from "./ui.js";

// findings lists what is wrong, the worst first.
export function findings(status, nodes, health) {
  const members = nodes.filter(n => n.state !== "retired");
  const down = status.members.filter(m => !m.alive).length + members.filter(isDown).length;
  const troubled = members.filter(n => n.problem && !isDown(n)).length;
  const short = health.underReplicated - (health.unreachable ?? 0);
  return [
    health.lost > 0 && count(health.lost, "object has", "objects have") + " no good copy",
    health.unreachable > 0 && count(health.unreachable, "object is", "objects are") + " out of reach",
    down > 0 && count(down, "node is", "nodes are") + " down",
    troubled > 0 && count(troubled, "node has", "nodes have") + " a problem",
    short > 0 && count(short, "object needs", "objects need") + " more copies",
    health.unchecked > 0 && count(health.unchecked, "copy", "copies") + " cannot be checked",
    health.overdue > 0 && capped(health.overdue, "audit is", "audits are") + " overdue",
  ].filter(Boolean);
}

export function tiles(health) {
  const tile = (n, label, tone) => h("div", { class: "card " + (n ? tone : "") }, h("strong", null, n.toLocaleString()), h("span", { class: "muted" }, label));
  const unreachable = health.unreachable > 0 ? `, ${health.unreachable.toLocaleString()} out of reach` : "";
  const single = health.singleCopy > 0 ? `, ${health.singleCopy.toLocaleString()} with a single copy` : "";
  return [
    tile(health.objects, "objects", ""),
    tile(health.healthy, "healthy" + single, "good"),
    tile(health.underReplicated, "under-replicated" + unreachable, unreachable ? "bad" : "warn"),
    tile(health.lost, "lost", "bad"),
    tile(health.backlog, "transfers waiting", "info"),
  ];
}

const series = [
  ["backlog", "transfers waiting", "info"],
  ["underReplicated", "under-replicated", "warn"],
  ["unreachable", "out of reach", "bad dashed"],
  ["lost", "lost", "bad"],
];

export function chart(samples = []) {
  if (!samples.length) return h("p", { class: "muted" }, "No samples yet.");
  const most = Math.max(1, ...samples.flatMap(s => series.map(([key]) => s[key] ?? 0)));
  const points = key => samples.map((s, i) => `${(100 * i / Math.max(samples.length - 1, 1)).toFixed(2)},${(98 - 96 * (s[key] ?? 0) / most).toFixed(2)}`).join(" ");
  const time = sample => h("span", null, new Date(sample.time).toLocaleTimeString());
  return [
    h("p", { class: "axis" }, h("span", null, most.toLocaleString()), h("span", null, series.map(([, label, t]) => [h("span", { class: "badge " + t }, label), " "]))),
    h("svg", { class: "chart", viewBox: "0 0 100 100", preserveAspectRatio: "none", role: "img", "aria-label": `Backlog over time, at most ${most}` },
      series.toReversed().map(([key, , t]) => h("polyline", { class: t, points: points(key) }))),
    h("p", { class: "axis" }, time(samples[0]), time(samples.at(-1))),
  ];
}

export function risks(health, current) {
  const total = health.underReplicated + health.lost;
  if (!total) return h("p", { class: "muted" }, current ? "Every object has the copies it wants." : "Unknown.");
  const rows = health.atRisk.map(r => [link(r.identifier), `${r.good} of ${r.wanted}`, r.reason]);
  return [
    rows.length > 0 && table(["Identifier", "Copies", "Why"], rows),
    rows.length < total && cut(`Showing ${rows.length} of ${total.toLocaleString()}. The list has at most 50, and only objects that you may read.`),
  ];
}
