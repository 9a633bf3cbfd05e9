// A live table of the events that the visitor may see.

import { get } from "./api.js";
import { poll } from "./poll.js";
import { badge, cut, h, link, nodeName, show, table, when } from "./ui.js";

const kept = 50;

export function liveEvents(signal, id) {
  const element = h("div");
  const topic = id ? "id=" + encodeURIComponent(id) : "";
  let events = [];
  let isCut = false;

  // The whole list is read each time, since an object in it may have been closed to the visitor.
  // One more than is kept shows whether there are older ones. The CN takes the
  // federation's last events before it hides the private ones, so there the
  // cursor, which counts them all, has to tell.
  async function refresh() {
    const page = await get(`cn/v2/events?${topic}&last=${kept + 1}`, signal);
    isCut = page.events.length > kept || (!id && Number(page.next) > kept);
    events = page.events.reverse().slice(0, kept);
  }

  function draw(doubt) {
    const rows = events.map(e => [when(e.time), badge(e.event), link(e.identifier, e.cursor), nodeName(e.nodeId), nodeName(e.subject)]);
    const none = isCut ? "None of the latest events is of an object that you may read." : "Nothing has happened yet to objects that you may read.";
    show(element,
      doubt && h("p", { class: "problem" }, "Not live since ", when(doubt.since), ": ", doubt.error.message),
      table(["Time", "Event", "Identifier", "Node", "Subject"], rows, doubt ? "Unknown." : none),
      isCut && cut("Older events are left out; ", h("code", null, "cairn log"), " lists them."));
  }

  poll(signal, refresh, draw, { pause: 1000 });
  return element;
}
