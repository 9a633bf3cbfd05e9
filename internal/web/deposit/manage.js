// The page on which a dataset is changed, shared and withdrawn.

import { attempt, element, Failure, h, notify, root } from "../site/site.js";
import { day, entryOf } from "./api.js";
import { Managed } from "./managed.js";
import { openNextVersion } from "./next.js";
import { followOpenness } from "./openness.js";
import { followLinks, followPeople } from "./people.js";
import { badgeOf, followDOI, followVersions } from "./standing.js";

/** @import { Dataset } from "./types.js" */

/** @param {Dataset} dataset */
function showHeading(dataset) {
  element("h1").textContent = dataset.title || dataset.identifier;
  element("#facts").replaceChildren(
    badgeOf({ ...entryOf(dataset), withdrawn: dataset.withdrawn }),
    ...(dataset.embargo ? [h("span", { class: "badge warn" }, `embargo until ${day(dataset.embargo)}`)] : []),
    h("span", null, `Version ${dataset.version}`),
    h("code", null, dataset.identifier),
    h("a", { href: `${root}d/${encodeURIComponent(dataset.identifier)}` }, "View its page"),
  );
  const { review } = dataset;
  const notice = review?.state === "waiting"
    ? h("p", { class: "notice info" }, `Waiting for a curator since ${day(review.since)}. What you asked to make public stays closed until one approves.`)
    : review && h("div", { class: "notice bad" },
      h("p", null, `A curator returned it on ${day(review.since)}:`),
      h("blockquote", null, review.reason),
      h("p", null, "Save a corrected version, or ask again."));
  element("#review").replaceChildren(...(notice ? [notice] : []));
}

/**
 * whyNoNextVersion is empty if the dataset takes one.
 * @param {Dataset} dataset
 */
function whyNoNextVersion(dataset) {
  if (dataset.metadata.systemMetadata.archived) return "The dataset is archived, and takes no new version.";
  return dataset.withdrawn?.whole ? "The dataset is withdrawn, and takes no new version until it is reinstated." : "";
}

/** @param {Managed} managed */
function followTabs(managed) {
  const tabs = [...element("#tabs").querySelectorAll("a")];
  for (const tab of tabs) tab.hidden = !managed.mayManage && "managers" in tab.dataset;
  let isEditorOpen = false;
  const show = () => {
    const offered = tabs.filter(tab => !tab.hidden);
    const chosen = offered.find(tab => tab.hash === location.hash) ?? offered[0];
    for (const tab of tabs) {
      tab.ariaCurrent = tab === chosen ? "page" : null;
      element(`#panel-${tab.hash.slice(1)}`).hidden = tab !== chosen;
    }
    const why = whyNoNextVersion(managed.dataset);
    element("#no-next-version").textContent = why;
    element("#no-next-version").hidden = !why;
    element("#next-version").hidden = Boolean(why);
    if (chosen.hash !== "#edit" || why || isEditorOpen) return;
    isEditorOpen = true;
    void attempt(() => openNextVersion(managed.dataset, managed.mayManage), { place: element("#editor-notices") });
  };
  addEventListener("hashchange", show);
  managed.follow(show);
}

async function open() {
  let managed;
  try {
    managed = await Managed.open(element("#manage").dataset.id ?? "");
  } catch (error) {
    if (!(error instanceof Failure) || !["NotFound", "NotAuthorized"].includes(error.exception)) throw error;
    throw new Error("There is no such dataset, or it is not shared with you.");
  }
  managed.follow(showHeading);
  if (!managed.mayManage && !managed.dataset.latest) throw new Error("You may read this dataset, but not change it. Its owner can let you.");
  followVersions(managed);
  if (managed.mayManage) for (const follow of [followOpenness, followPeople, followLinks, followDOI]) follow(managed);
  followTabs(managed);
  element("#manage").hidden = false;
  if (managed.dataset.lagging) void managed.watchLags();
  const news = sessionStorage.getItem("cairn-news");
  sessionStorage.removeItem("cairn-news");
  if (news) notify(news);
}

void attempt(open, { place: element("#opening-notices") });
