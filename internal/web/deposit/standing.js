// Lists a dataset's versions, withdraws and reinstates them, and gets the dataset a DOI.

import { agrees } from "../site/asking.js";
import { attempt, callJSON, element, h, notify, root } from "../site/site.js";
import { day, isToBePublic, route } from "./api.js";
import { agreesAsItStands, disclosure, inWords, openingOf } from "./dialogs.js";
import { act } from "./managed.js";
import { closedBeside, makePublic } from "./openness.js";
import { plainly } from "./refusals.js";

/** @import { Managed } from "./managed.js" */
/** @import { Version } from "./types.js" */

/**
 * withdraw asks for a reason, and withdraws one version or all.
 * @param {Managed} managed
 * @param {Version} [version]
 */
async function withdraw(managed, version) {
  const what = version ? `version ${version.number}` : "the whole dataset";
  const reason = h("textarea", { id: "reason", rows: 3, required: true, maxlength: 2000 });
  const wasPublic = version ? version.public : managed.dataset.versions.some(one => one.public);
  const body = [
    h("p", null, `This closes ${what} to all but those who manage it. Files that a standing version holds stay open. You can reinstate it.`),
    h("label", { class: "field" }, "Reason", reason,
      h("span", { class: "hint" }, `${wasPublic ? "Anyone" : "If it was ever public, anyone"} will see the reason, with the citation and the date.`)),
  ];
  if (!(await agrees(`Withdraw ${what}?`, body, "Withdraw"))) return;
  const json = { version: version?.number, reason: reason.value };
  await attempt(() => managed.decide("withdrawals", json, { closes: true, news: `You have withdrawn ${what}.` }));
}

/**
 * reinstate says what opens again, and undoes the withdrawal of one version or of the whole.
 * @param {Managed} managed
 * @param {number} [number]
 */
async function reinstate(managed, number) {
  const what = number ? inWords([number]) : "the dataset";
  let opens = false;
  const isAgreed = await agreesAsItStands(async () => {
    const dataset = await managed.refresh();
    const returning = dataset.versions.filter(version => (number ? version.number === number : version.withdrawn?.whole));
    const opened = dataset.withdrawn?.whole && number ? [] : returning.filter(version => version.public);
    const terms = { embargo: dataset.embargo, staying: closedBeside(dataset, opened.map(version => version.number)) };
    opens = opened.length > 0;
    const body = opens
      ? disclosure((await managed.fetchAll(opened)).map(openingOf), terms)
      : [h("p", null, "It is shared again as it was. Nothing becomes public by this.")];
    return { title: `Reinstate ${what}?`, body, action: "Reinstate", about: dataset.versionIdentifier };
  });
  if (!isAgreed) return;
  await managed.decide("withdrawals", { version: number, reinstate: true }, { opens, news: `You have reinstated ${what}.` });
}

/**
 * badgeOf says in a word how a version stands.
 * @param {Partial<Version>} version
 */
export function badgeOf(version) {
  let [state, tone] = version.public ? ["public", "good"] : ["private", "warn"];
  if (version.review) [state, tone] = version.review === "waiting" ? ["waits for a curator", "info"] : ["returned", "bad"];
  if (version.withdrawn) [state, tone] = ["withdrawn", "bad"];
  return h("span", { class: `badge ${tone}` }, state);
}

/** @param {Managed} managed */
export function followVersions(managed) {
  /** @param {Version} version */
  const rowOf = version => {
    const { number, withdrawn } = version;
    const about = `version ${number}`;
    const buttons = [
      !withdrawn && !isToBePublic(version) && number !== managed.dataset.version && act("Make public…", () => makePublic(managed, number), { about }),
      !withdrawn && act("Withdraw…", () => withdraw(managed, version), { about }),
      withdrawn && !withdrawn.whole && act("Reinstate…", () => reinstate(managed, number), { about }),
    ];
    return h("li", null,
      h("span", { class: "name" },
        h("a", { href: `${root}d/${encodeURIComponent(version.identifier)}` }, `Version ${number}`),
        badgeOf(version),
        h("span", { class: "hint" }, day(version.published), withdrawn && `. Withdrawn on ${day(withdrawn.date)}: ${withdrawn.reason}`)),
      managed.mayManage && h("span", { class: "buttons" }, buttons));
  };
  managed.follow(dataset => {
    element("#version-list").replaceChildren(...dataset.versions.toReversed().map(rowOf));
    const whole = dataset.withdrawn?.whole
      ? act("Reinstate the dataset…", () => reinstate(managed), { style: "primary" })
      : act("Withdraw the whole dataset…", () => withdraw(managed), { style: "danger" });
    element("#whole-actions").replaceChildren(...(managed.mayManage ? [whole] : []));
  });
}

/** @typedef {{doi: string, version?: number, state: string, waitingSince?: string, problem?: string}} Registration */

/** @param {Registration} registration */
function standingOf({ state, waitingSince, problem }) {
  if (problem) return `Its registration is held up: ${problem}`;
  if (waitingSince) return "DataCite is being brought up to date.";
  if (state === "reserved") return "It is reserved, so you can cite it already. It resolves once the dataset is public.";
  return state === "findable" ? "It is registered." : "It is registered, but hidden while the dataset is closed.";
}

/** @param {Managed} managed */
export function followDOI(managed) {
  const place = element("#doi-state");
  const mint = async () => {
    const isOpen = managed.dataset.versions.some(version => version.public);
    const when = isOpen ? "It is registered at DataCite now, with the public description." : "It is registered at DataCite only once the dataset is public.";
    if (!(await agrees("Get a DOI?", [h("p", null, `${when} A registered DOI cannot be deleted.`)], "Get a DOI"))) return;
    await plainly(() => callJSON("cn/v2/dois", { json: { dataset: managed.dataset.identifier } }));
    await managed.refresh();
    notify("The dataset has a DOI.");
  };
  const offer = act("Get a DOI…", mint);
  managed.follow(dataset => void attempt(async () => {
    /** @type {{dois: Registration[] | null}} */
    const { dois } = await callJSON(route("dois", dataset.identifier), { quiet: true });
    const whole = dois?.find(({ version }) => !version);
    if (whole) place.replaceChildren(h("p", null, h("code", null, whole.doi)), h("p", { class: "hint" }, standingOf(whole)));
    else if (dataset.doi) place.replaceChildren(h("p", null, h("code", null, dataset.doi)));
    else if (!("offered" in place.dataset)) place.replaceChildren(h("p", { class: "muted" }, "This repository gives out no DOIs."));
    else place.replaceChildren(h("p", null, "A DOI makes the dataset easy to cite. You can have one while it is still private."), offer);
  }, { place }));
}
