// The front page: the cluster, the objects' health and live events.

import { clearNotices, notify, working } from "../assets/site/site.js";
import { about, get, post } from "./api.js";
import { liveEvents } from "./events.js";
import { chart, findings, risks, tiles } from "./health.js";
import { actions, coordinators, memberNodes } from "./nodes.js";
import { doubtNotice, poll } from "./poll.js";
import { session } from "./session.js";
import { card, h, show } from "./ui.js";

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

const hasLeader = status => status.members.some(m => m.id === status.leader && m.alive);

async function loadState(consistency, signal) {
  const [{ nodes }, health] = await Promise.all([
    get(`cluster/nodes?consistency=${consistency}`, signal),
    get(`cluster/replicas?history=true&consistency=${consistency}`, signal)]);
  return { nodes, health };
}

function heading(status, state, doubt) {
  if (doubt) return h("h1", null, "The federation's state is unknown");
  const [worst = "The federation is healthy", ...others] = findings(status, state.nodes, state.health);
  return [h("h1", null, worst), others.length > 0 && h("p", null, "Also: ", others.join("; "), ".")];
}

export function overview(signal) {
  const title = h("div", null, h("h1", null, "Federation"));
  const outage = h("div", { role: "alert" });
  const upgrade = h("div", { role: "status" });
  const counts = h("div", { class: "tiles" });
  const [picture, history, atRisk, events] = [h("div"), h("div"), h("div"), liveEvents(signal)];
  let status = null;
  let state = null;
  let unconfirmed = null; // an action that got no answer, and may have worked all the same

  async function refresh() {
    status = await get("cluster/status", signal);
    if (hasLeader(status)) {
      state = await loadState("strong", signal);
      dropOutdatedNotice();
      return;
    }
    state ??= await loadState("stale", signal);
    throw Object.assign(new Error("This CN knows no leader that answers."), { surveyed: true });
  }

  function dropOutdatedNotice() {
    if (!unconfirmed) return;
    const node = state.nodes.find(n => n.id === unconfirmed.id);
    if (node && actions(node).some(([, label]) => label === unconfirmed.label)) return;
    unconfirmed = null;
    clearNotices();
  }

  async function manage(id, action, label) {
    if (action !== "approve" && !confirm(`Really ${label.toLowerCase()} ${id}?`)) return;
    unconfirmed = null;
    clearNotices();
    try {
      await working(post(about("cluster/nodes", id), new URLSearchParams({ action })));
    } catch (error) {
      const outcome = error.final ? "was refused" : "was not confirmed";
      notify(`"${label}" for ${id} ${outcome}: ${error.message}`, { tone: "bad" });
      if (!error.final) unconfirmed = { id, label };
    }
    refreshNow();
  }

  function draw(doubt) {
    const current = !doubt;
    const surveyed = current || doubt.error.surveyed; // without a leader, a CN still knows which others answer it
    const note = surveyed ? upgradeNote(status) : [];
    show(title, heading(status, state, doubt));
    show(outage, doubtNotice(doubt));
    show(upgrade, note.length > 0 && h("p", { class: "notice" }, note));
    for (const part of [counts, history, atRisk, events]) part.classList.toggle("stale", !current);
    if (!state) return;
    show(counts, tiles(state.health));
    show(picture, coordinators(status, surveyed), h("hr", { class: "link" }), memberNodes(state.nodes, current, session.admin && manage));
    show(history, chart(state.health.history));
    show(atRisk, risks(state.health, current));
  }

  const refreshNow = poll(signal, refresh, draw);
  return [title, outage, upgrade, counts, h("div", { class: "grid" },
    card("Coordinating and member nodes", picture, true), card("Replication over time", history), card("Objects at risk", atRisk), card("Live events", events, true))];
}
