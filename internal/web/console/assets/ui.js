// Building blocks. Text only ever becomes text nodes, so it is never markup.

export function h(tag, attributes, ...children) {
  const svg = tag === "svg" || tag === "polyline";
  const element = svg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (typeof value === "function") element.addEventListener(name, value);
    else element.setAttribute(name, value);
  }
  element.append(...children.flat(Infinity).filter(child => child || child === 0));
  return element;
}

// keysAround returns the data-key of the focused element, and then those of the elements around it.
function keysAround(element) {
  const keys = [];
  for (let e = document.activeElement; e !== element; e = e.parentElement) keys.push(e.dataset.key);
  return keys.filter(Boolean);
}

// refocus gives the keyboard to the first key that is still there, or else to the element itself.
function refocus(element, keys) {
  const keyed = [...element.querySelectorAll("[data-key]")];
  const kept = keys.map(key => keyed.find(e => e.dataset.key === key)).find(Boolean);
  if (!kept) element.tabIndex = -1;
  (kept ?? element).focus({ preventScroll: true });
}

// show replaces an element's content, and keeps the keyboard's place in it.
export function show(element, ...children) {
  const next = h("div", null, children);
  if (next.innerHTML === element.innerHTML) return;
  const focused = element.contains(document.activeElement) && keysAround(element);
  const scrolled = element.querySelector(".scroll")?.scrollTop;
  element.replaceChildren(...next.childNodes);
  if (scrolled) element.querySelector(".scroll")?.scrollTo(0, scrolled);
  if (focused) refocus(element, focused);
}

const tones = {
  good: "up leader healthy completed create replicate",
  info: "follower read-only queued requested read read_metadata update",
  warn: "pending draining under-replicated archived",
  bad: "down lost unreachable failed invalidated delete replication_failed synchronization_failed",
};

export const tone = word => word.endsWith("_refused") ? "warn" : Object.keys(tones).find(t => tones[t].split(" ").includes(word)) ?? "";
export const badge = (word, colour) => h("span", { class: "badge " + (colour || tone(word)) }, word.replace("_", " "));
export const card = (title, body, wide) => h("section", { class: wide ? "card wide" : "card" }, h("h2", null, title), body);
export const link = (id, key = id) => h("a", { href: "#/object/" + encodeURIComponent(id), "data-key": key }, id);
export const nodeName = id => id.replace(/^urn:node:/, "");
export const count = (n, noun, plural = noun + "s") => `${n.toLocaleString()} ${n === 1 ? noun : plural}`;

// capped is count for a number that the CN stops counting at 1,000 a node.
export const capped = (n, ...nouns) => (n >= 1000 ? "At least " : "") + count(n, ...nouns);

// cut is the note on a list that leaves something out.
export const cut = (...text) => h("p", { class: "cut" }, text);

export function table(headings, rows, otherwise) {
  if (!rows.length) return h("p", { class: "muted" }, otherwise);
  return h("div", { class: "scroll", tabindex: 0, "data-key": "table" }, h("table", null,
    h("thead", null, h("tr", null, headings.map(text => h("th", { scope: "col" }, text)))),
    h("tbody", null, rows.map(cells => h("tr", null, cells.map((cell, i) => h("td", { "data-label": headings[i] }, cell)))))));
}

export function size(bytes) {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), 5);
  return `${+(bytes / 1024 ** power).toFixed(1)} ${["B", "KiB", "MiB", "GiB", "TiB", "PiB"][power]}`;
}

export function when(time) {
  const date = new Date(time), today = date.toDateString() === new Date().toDateString();
  return h("time", { datetime: date.toISOString(), title: date.toString() }, today ? date.toLocaleTimeString() : date.toLocaleString());
}
