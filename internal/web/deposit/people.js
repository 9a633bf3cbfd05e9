// Shares a dataset with people and groups, and with reviewers by links.

import { attempt, callJSON, element, h, notify } from "../site/site.js";
import { day, route, slow } from "./api.js";
import { act, onSubmit } from "./managed.js";
import { plainly } from "./refusals.js";

/** @import { Managed } from "./managed.js" */
/** @import { Dataset } from "./types.js" */

/** The permissions, from the least up, with what they let someone do. */
const permissions = new Map([["read", "can read"], ["write", "can edit"], ["changePermission", "can manage"]]);
const order = [...permissions.keys()];

/** The subject of a reviewer's link has when it ends, whether it hides the authors, and its name. */
const linkSubject = /^urn:cairn:review:(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)Z:(anonymous:)?(\w+)$/;

/** These subjects stand for a crowd, and so are not to be named by a slip. */
const crowds = /^(public|authenticatedUser|verifiedUser)$/i;

/**
 * rightsIn returns the highest permission of each subject that a dataset is shared with.
 * @param {Dataset} dataset
 */
function rightsIn(dataset) {
  /** @type {Map<string, string>} */
  const rights = new Map();
  for (const rule of dataset.metadata.systemMetadata.accessPolicy?.allow ?? []) {
    for (const subject of rule.subject) {
      rights.set(subject, order.findLast(one => one === rights.get(subject) || rule.permission.includes(one)) ?? "read");
    }
  }
  return rights;
}

/** suggestPeople offers the accounts and groups whose names have what is typed. */
function suggestPeople() {
  const input = element("#share-subject", HTMLInputElement);
  let timer = 0;
  const suggest = async () => {
    /** @type {{person?: {subject: string, givenName: string[], familyName: string}[], group?: {subject: string, groupName: string}[]}} */
    const found = await callJSON(`cn/v2/accounts?count=10&query=${encodeURIComponent(input.value.trim())}`, { quiet: true });
    element("#known-subjects").replaceChildren(
      ...(found.person ?? []).map(({ subject, givenName, familyName }) => h("option", { value: subject }, [...givenName, familyName].join(" "))),
      ...(found.group ?? []).map(({ subject, groupName }) => h("option", { value: subject }, `${groupName} (a group)`)),
    );
  };
  input.addEventListener("input", () => {
    clearTimeout(timer);
    if (input.value.trim().length > 1) timer = setTimeout(() => suggest().catch(() => {}), 250); // one can type it whole
  });
}

/** @param {Managed} managed */
export function followPeople(managed) {
  /**
   * share leaves a subject with exactly one permission.
   * @param {string} subject
   * @param {string} permission
   * @param {string} [remark]
   */
  const share = (subject, permission, remark = "") => {
    const closes = order.indexOf(rightsIn(managed.dataset).get(subject) ?? "") > order.indexOf(permission);
    const rights = [{ subject, permission }];
    return managed.decide("datasets", { limit: rights, grant: rights }, { closes, news: `${subject} ${permissions.get(permission)}.${remark}` });
  };
  /** @param {[string, string]} right */
  const rowOf = ([subject, held]) => {
    const options = Array.from(permissions, ([value, label]) => h("option", { value, selected: value === held }, label));
    const choice = h("select", { "aria-label": `What ${subject} may do` }, options);
    choice.addEventListener("change", async () => {
      if (!(await attempt(() => share(subject, choice.value)))) choice.value = held;
    });
    const revoke = () => managed.decide("datasets", { revoke: [subject] }, { closes: true, news: `${subject} has no access of their own now.` });
    return h("li", null, h("span", { class: "name" }, subject), h("span", { class: "buttons" }, choice, act("Remove", revoke, { about: subject })));
  };
  managed.follow(dataset => {
    const named = [...rightsIn(dataset)].filter(([subject]) => subject !== "public" && !linkSubject.test(subject));
    const owner = h("span", { class: "name" }, dataset.metadata.systemMetadata.rightsHolder);
    element("#people-list").replaceChildren(h("li", null, owner, h("span", { class: "buttons muted" }, "owner")), ...named.map(rowOf));
  });
  onSubmit("#share-form", async ({ subject, permission }, form) => {
    if (crowds.test(subject)) throw new Error("That name stands for a whole crowd. To share with everyone, use “Make public”.");
    const looksLikeOne = /=|:|^(\d{4}-){3}\d{3}[\dX]$/i.test(subject);
    await share(subject, permission, looksLikeOne ? "" : " That works only if it is exactly the identifier on their account's page.");
    form.reset();
  });
  suggestPeople();
}

/**
 * showNewLink shows a link's address, which no node keeps.
 * @param {{subject: string, url: string}} link
 */
function showNewLink({ subject, url }) {
  const address = h("input", { id: "link-address", readonly: true, value: url, "aria-label": "The link's address" });
  const copy = act("Copy", async () => {
    address.select();
    if (!navigator.clipboard) return notify("The link is selected; copy it with your keyboard.", { tone: "info" });
    await navigator.clipboard.writeText(url);
    notify("The link is copied.");
  });
  const box = element("#new-link");
  box.dataset.subject = subject;
  box.replaceChildren(h("div", { class: "notice good" },
    h("p", null, "Copy the link now, since it is shown only once. Whoever has it can use it."), h("p", { class: "actions" }, address, copy)));
  address.focus();
  address.select();
}

/** @param {Managed} managed */
export function followLinks(managed) {
  /** @param {RegExpMatchArray} parts */
  const rowOf = ([subject, year, month, date, hour, minute, second, anonymous, name]) => {
    const ends = `${year}-${month}-${date}T${hour}:${minute}:${second}Z`;
    const revoke = async () => {
      await managed.decide("datasets", { revoke: [subject] }, { closes: true, news: `The link ${name} is revoked.` });
      if (element("#new-link").dataset.subject === subject) element("#new-link").replaceChildren();
    };
    return h("li", null,
      h("span", { class: "name" }, h("code", null, name), anonymous && h("span", { class: "badge info" }, "hides the authors"),
        h("span", { class: "hint" }, `${new Date(ends) < new Date() ? "Ended on" : "Until"} ${day(ends)}`)),
      h("span", { class: "buttons" }, act("Revoke", revoke, { about: name })));
  };
  managed.follow(dataset => {
    const links = Array.from(rightsIn(dataset).keys(), subject => subject.match(linkSubject)).filter(parts => parts !== null);
    element("#link-list").replaceChildren(...links.map(rowOf));
    element("#links-public").hidden = !dataset.versions.some(version => version.public);
  });
  onSubmit("#link-form", async ({ days, anonymous }) => {
    const json = { seconds: Number(days) * 86_400, anonymous: Boolean(anonymous) };
    showNewLink(await plainly(() => callJSON(route("links", managed.dataset.identifier), { json, timeout: slow })));
    void attempt(async () => void (await managed.refresh()));
  });
}
