// The datasets and files that have some words.

import { about, get } from "./api.js";
import { badge, count, h, show, size, when } from "./ui.js";

const pageSize = 25;
const fields = "id,seriesId,title,fileName,datasetPath,origin,abstract,formatType,size,dateUploaded,isPublic";

function result(hit) {
  const isDataset = hit.formatType === "METADATA" && hit.title;
  const href = isDataset ? about("d", hit.id) : "#/object/" + encodeURIComponent(hit.id);
  const abstract = hit.abstract?.length > 240 ? hit.abstract.slice(0, 240) + "…" : hit.abstract;
  return h("li", { class: "card" },
    h("h2", null, h("a", { href }, hit.title ?? hit.datasetPath ?? hit.fileName ?? hit.id), " ", badge(isDataset ? "dataset" : size(hit.size)), " ", !hit.isPublic && badge("private", "warn")),
    hit.origin && h("p", null, hit.origin.slice(0, 8).join("; "), hit.origin.length > 8 && " and others"),
    abstract && h("p", null, abstract),
    h("p", { class: "muted" }, h("code", null, hit.seriesId ?? hit.id), " · ", when(hit.dateUploaded)));
}

export function searchPage(text, signal) {
  const summary = h("p", { class: "muted", role: "status" }, "Searching…");
  const list = h("ol", { class: "results" });
  const more = h("button", { hidden: "", click: load }, "More");
  let cursorMark = "*";

  async function load() {
    const query = new URLSearchParams({ q: "{!words}" + text, fq: "+((+*:* -obsoletedBy:* -current:false) current:true) -formatType:RESOURCE", fl: fields, sort: "score desc,id asc", rows: pageSize, cursorMark, wt: "json" });
    more.hidden = true;
    try {
      const { response, nextCursorMark } = await get("cn/v2/query/solr/?" + query, signal);
      cursorMark = nextCursorMark;
      list.append(...response.docs.map(result));
      show(summary, response.numFound ? count(response.numFound, "match", "matches") : "Nothing that you may read has all these words, or this identifier.");
      more.hidden = list.children.length >= response.numFound;
    } catch (error) {
      show(summary, h("span", { class: "problem" }, error.message));
    }
  }

  document.title = text + " · Cairn";
  load();
  return [h("p", { class: "kicker" }, "Search"), h("h1", null, text), summary, list, more];
}
