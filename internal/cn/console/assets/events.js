// A live table of the events that the visitor may see.

import { get, repeat } from "./api.js";
import { badge, h, link, nodeName, show, table, when } from "./ui.js";

const kept = 50;

export function liveEvents(signal, id) {
  const element = h("div");
  const topic = id ? "id=" + encodeURIComponent(id) : "";
  let events = [], position = "last=" + kept;
  repeat(signal, 300, async () => {
    const page = await get(`cn/v2/events?${topic}&${position}`, signal);
    events = [...page.events.reverse(), ...events].slice(0, kept);
    position = `after=${page.next}&wait=20s`;
  }, failure => show(element, failure ? h("p", { class: "problem" }, failure.message) : table(
    ["Time", "Event", "Identifier", "Node", "Subject"],
    events.map(e => [when(e.time), badge(e.event), link(e.identifier, e.cursor), nodeName(e.nodeId), nodeName(e.subject)]),
    "Nothing has happened yet to objects that you may read.")));
  return element;
}
