// One object's page.

import { about, get, request } from "./api.js";
import { liveEvents } from "./events.js";
import { badge, card, h, link, nodeName, size, table, when } from "./ui.js";

const facts = rows => h("dl", null, rows.filter(([, value]) => value).map(([name, value]) => [h("dt", null, name), h("dd", null, value)]));

// versions follows the links both ways, as far as the visitor may read.
async function versions(meta, signal) {
  const chain = [meta];
  for (const [field, end, add] of [["obsoletes", -1, "push"], ["obsoletedBy", 0, "unshift"]]) {
    for (let steps = 0, id; steps < 20 && (id = chain.at(end)[field]); steps++) {
      chain[add](await get(about("cn/v2/meta", id), signal).catch(() => ({ identifier: id })));
    }
  }
  return table(["Identifier", "Uploaded"], chain.map(m => [m === meta ? h("strong", null, "This version") : link(m.identifier), m.dateUploaded && when(m.dateUploaded)]));
}

// A link cannot carry a token, so a private object is fetched here and then saved.
function download(meta, locations, problem) {
  const web = locations.filter(l => /^https?:/.test(l.url));
  if (!web.length) return null;
  if (meta.accessPolicy?.allow.some(rule => rule.subject.includes("public"))) return h("a", { class: "button primary", href: web[0].url }, "Download");
  return h("button", { class: "primary", click: async () => {
    for (const location of web) {
      try {
        const bytes = new Blob([await (await request(location.url)).blob()], { type: "application/octet-stream" });
        const href = URL.createObjectURL(bytes);
        h("a", { href, download: meta.fileName ?? meta.identifier }).click();
        setTimeout(() => URL.revokeObjectURL(href), 60_000);
        return problem.replaceChildren();
      } catch (failure) {
        problem.textContent = `${failure.message} "cairn get" also downloads it.`;
      }
    }
  } }, "Download");
}

export async function objectPage(id, signal) {
  const meta = await get(about("cn/v2/meta", id), signal), pid = meta.identifier;
  const [report, { results: [where] }, chain] = await Promise.all([
    get(about("cluster/replicas", pid), signal),
    request("cn/v2/batch/resolve", { method: "POST", body: JSON.stringify({ ids: [pid] }), signal }).then(r => r.json()),
    versions(meta, signal)]);
  const dataset = report.preserved && await get(about("cn/v2/views/schema.org", pid), signal).catch(() => null);
  const rules = meta.accessPolicy?.allow ?? [], problem = h("p", { class: "problem", role: "alert" });
  const open = rules.some(rule => rule.subject.includes("public"));
  document.title = `${dataset?.name ?? meta.fileName ?? pid} · Cairn`;
  return [
    h("p", { class: "kicker" }, dataset ? "Dataset" : "Object"),
    h("h1", null, dataset?.name ?? meta.fileName ?? pid),
    h("p", null, badge(report.health), " ", badge(open ? "public" : "restricted"), " ", meta.archived && badge("archived")),
    dataset?.description && h("p", null, dataset.description),
    meta.obsoletedBy && h("p", { class: "notice" }, "A newer version exists: ", link(meta.obsoletedBy)),
    h("p", { class: "actions" }, download(meta, where.objectLocation ?? [], problem),
      dataset && open && h("a", { class: "button", href: about("cn/v2/views/default", pid) }, "Landing page")),
    problem,
    h("div", { class: "grid" },
      card("System metadata", facts([
        ["Identifier", h("code", null, pid)], ["Series", meta.seriesId && link(meta.seriesId)], ["File name", meta.fileName],
        ["Creators", dataset?.creator?.map(c => c.name).join("; ")], ["Format", meta.formatId], ["Size", size(meta.size)],
        [meta.checksum.algorithm, h("code", null, meta.checksum.value)], ["Rights holder", meta.rightsHolder],
        ...rules.map(rule => ["May " + rule.permission.join(", "), rule.subject.join("; ")]),
        ["Uploaded", when(meta.dateUploaded)], ["Modified", when(meta.dateSysMetadataModified)], ["Authority", meta.authoritativeMemberNode],
        ["Converted from", report.original && link(report.original)], ["As Dublin Core", report.conversion && link(report.conversion)]]), true),
      card(`Copies: ${report.good} of ${report.wanted}`, [
        table(["Node", "Status", "Last verified"], report.copies.map(c => [nodeName(c.node), [badge(c.status), " ", c.problem], c.verified ? when(c.verified) : "never"]), "No member node has a copy."),
        report.preserved && h("p", { class: "muted" }, "The coordinating nodes also preserve it."),
        report.reason && h("p", { class: "notice" }, "Why: ", report.reason, (report.obstacles ?? []).map(o => `; ${nodeName(o.node)}: ${o.reason}`), ".")]),
      card("Versions", chain),
      card("Events", liveEvents(signal, pid), true)),
  ];
}
