// A live table of the events that the visitor may see.

import { get } from "./api.js";
import { poll } from "./poll.js";
import { badge, cut, h, link, nodeName, show, table, when } from "./ui.js";

const kept = 50;
const waitSeconds = 10;

export function liveEvents(signal, id) {
  const element = h("div");
  const topic = id ? "id=" + encodeURIComponent(id) : "";
  let events = [];
  let isCut = false;
  let cursor = null;

  // One more than is kept shows whether there are older ones. The CN takes the
  // federation's last events before it hides the private ones, so there the
  // cursor, which counts them all, has to tell.
  async function begin() {
    const page = await get(`cn/v2/events?${topic}&last=${kept + 1}`, signal);
    events = [];
    isCut = !id && Number(page.next) > kept;
    return page;
  }

  async function follow() {
    const after = cursor;
    cursor = null; // begin again after a failure, since the cluster may have been restored
    const page = after === null ? await begin() : await get(`cn/v2/events?${topic}&after=${after}&wait=${waitSeconds}s`, signal);
    const all = [...page.events.reverse(), ...events];
    isCut ||= all.length > kept;
    events = all.slice(0, kept);
    cursor = page.next;
  }

  function draw(doubt) {
    const rows = events.map(e => [when(e.time), badge(e.event), link(e.identifier, e.cursor), nodeName(e.nodeId), nodeName(e.subject)]);
    const none = isCut ? "None of the latest events is of an object that you may read." : "Nothing has happened yet to objects that you may read.";
    show(element,
      doubt && h("p", { class: "problem" }, "Not live since ", when(doubt.since), ": ", doubt.error.message),
      table(["Time", "Event", "Identifier", "Node", "Subject"], rows, doubt ? "Unknown." : none),
      isCut && cut("Older events are left out; ", h("code", null, "cairn log"), " lists them."));
  }

  poll(signal, follow, draw, { pause: 300, patience: (waitSeconds + 5) * 1000 });
  return element;
}
