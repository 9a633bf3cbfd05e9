// The picture of the cluster: a card for each node.

import { badge, capped, count, cut, h, link, nodeName, size, tone, when } from "./ui.js";

// node takes one state, or a list whose first gives the colour.
function node(name, state, colour, ...body) {
  const badges = [state].flat().map((word, i) => badge(word, i === 0 && colour));
  return h("li", { class: "node " + colour, tabindex: -1, "data-key": "node " + name }, h("h3", null, h("span", null, name), badges), body);
}

const line = (...parts) => h("p", null, parts);
const warning = (...parts) => h("p", { class: "problem" }, parts);
const command = text => h("code", null, text);

export const isDown = n => n.state === "down" || n.state === "lost";

function coordinator(member, status, current) {
  if (!current) return node(member.id, "unknown", "");
  if (!member.alive) return node(member.id, "down", "bad", line("not answering"));
  const applied = member.appliedIndex ?? 0;
  if (member.id === status.leader) return node(member.id, "leader", "good", line(`term ${status.term}, entry ${applied.toLocaleString()}`));
  const lag = Math.max(...status.members.map(m => m.appliedIndex ?? 0)) - applied;
  const distance = lag ? count(lag, "entry", "entries") + " behind" : "up to date";
  return node(member.id, member.voter ? "follower" : "read-only", "info", line(status.leader ? distance : `entry ${applied.toLocaleString()}`));
}

// actions lists what an administrator can do with a node now, as [action, label].
export function actions(n) {
  if (n.state === "retired") return [];
  if (n.state === "pending") return [["approve", "Approve"], ["turn-down", "Turn down"]];
  const draining = Boolean(n.drain);
  return [
    n.needsApproval && ["approve", "Approve"],
    draining && !n.needsApproval && ["approve", "Stop draining"],
    !draining && ["drain", "Drain"],
    n.retirable && n.state !== "up" && !n.drain?.moving && ["retire", "Retire"],
  ].filter(Boolean);
}

const application = n => [
  n.name !== n.id && line(n.name),
  line("URL: ", n.url),
  line("Contact: ", n.contact?.join("; ") || "unknown"),
];

const holdings = n => [
  line(count(n.copies, "copy", "copies"), n.pending > 0 && `, ${n.pending} incoming`),
  line([n.free === undefined ? "standard node" : size(n.free) + " free", n.zone].filter(Boolean).join(" · ")),
];

const progress = drain => [
  drain.moving && line("Its copies are on their way to other nodes."),
  drain.heldUp > 0 && warning("The drain of ", capped(drain.heldUp, "object").toLowerCase(), " is held up: ", drain.reason,
    drain.example && [". See ", link(drain.example)]),
];

const troubles = n => [
  n.problem && warning(n.problem),
  n.drain && progress(n.drain),
  n.lost > 0 && warning("Held the last copy of ", count(n.lost, "lost object")),
  n.unchecked > 0 && warning(count(n.unchecked, "copy", "copies"), " cannot be checked"),
  n.overdue > 0 && warning(capped(n.overdue, "audit"), " overdue"),
  n.lagging > 0 && warning("Behind on changes or deletions of ", capped(n.lagging, "object")),
  n.refused > 0 && line(capped(n.refused, "object"), " refused or gone: ", command("cairn nodes failures " + n.id)),
  n.setAside > 0 && line(count(n.setAside, "file"), " set aside: ", command("cairn trash list " + n.id)),
  n.incident && line("Last incident, ", when(n.incident.time), ": ", n.incident.text),
];

function memberNode(n, current, manage) {
  const body = [...n.state === "pending" ? application(n) : holdings(n), ...troubles(n)];
  if (!current) return node(nodeName(n.id), "unknown", "stale", line("last known: ", n.state), ...body);
  const troubled = n.state === "up" && (n.problem || n.unchecked > 0 || n.overdue > 0);
  const button = ([action, label]) =>
    h("button", { "data-key": `${label} ${n.id}`, "aria-label": `${label} ${n.id}`, click: () => manage(n.id, action, label) }, label);
  const states = n.drain && n.state !== "draining" ? [n.state, "draining"] : n.state;
  return node(nodeName(n.id), states, troubled ? "warn" : tone(n.state), ...body, manage && actions(n).map(button));
}

export const coordinators = (status, current) =>
  h("ul", { class: "tier", "aria-label": "Coordinating nodes" }, status.members.map(m => coordinator(m, status, current)));

// memberNodes offers actions only if it is given manage.
export function memberNodes(nodes, current, manage) {
  const shown = nodes.filter(n => n.state !== "retired" || n.lost > 0);
  const retired = nodes.length - shown.length;
  return [
    h("ul", { class: "tier", "aria-label": "Member nodes" }, shown.map(n => memberNode(n, current, manage))),
    retired > 0 && cut(count(retired, "retired node is", "retired nodes are"), " left out; see ", command("cairn nodes"), "."),
  ];
}
