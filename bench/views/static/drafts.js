// Keeps what is typed into any form until the server has stored it.
//
// A draft lives in this browser, under the address that its form is sent to. It is put back when
// that form is shown again, be it after Back, a reload, a lost connection, a sign-in or a crash.
// A form needs no mark-up for this. `data-no-draft` leaves a form out, and a click on anything
// with `data-discard` drops its form's draft.
"use strict";

const DRAFT_PREFIX = "capbench draft ";
const DRAFT_LIFE_MS = 7 * 24 * 3600 * 1000;
const WHOLE_SUFFIX = " whole";
const SENT_KEY = "capbench sent";
const MESSAGE_KEY = "capbench message";
const SAVED_COOKIE = "capbench-saved"; // set by `saved` in web/common/posts.py
const UNKEPT_TYPES = ["hidden", "password", "file", "submit", "button", "reset"];

// A form that the server sent in answer to a post is kept whole, beside its draft. No address would
// give it again: it holds what was posted, and may have other fields than the first. This says of
// each such form whether there was room for it.
const answeredForms = new WeakMap();

// A browser may refuse storage, or have none left. Forms then work as they would without drafts.
function stored(area, key) {
  try {
    return JSON.parse(window[area].getItem(key));
  } catch {
    return null;
  }
}

function store(area, key, value) {
  try {
    if (value === null) window[area].removeItem(key);
    else window[area].setItem(key, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

// A field named "method", "action" or "id" would hide the form's property of that name.
function isPosted(form) {
  return form.getAttribute("method")?.toLowerCase() === "post";
}

function addressOf(form) {
  const url = new URL(form.getAttribute("action") ?? "", location.href);
  return url.pathname + url.search;
}

// Work that is to be stored outlives its tab. A choice of what to look at does not.
function areaOf(form) {
  return isPosted(form) || form.matches("[data-note]") ? "localStorage" : "sessionStorage";
}

function pageOf(form) {
  return isPosted(form) ? addressOf(form) : location.pathname + location.search;
}

// Several forms with one address are told apart by their order.
function placeOfDraft(form) {
  const area = areaOf(form);
  const page = pageOf(form);
  const alike = [...document.forms].filter((each) => areaOf(each) === area && pageOf(each) === page);
  return { area, key: `${DRAFT_PREFIX}${page} ${alike.indexOf(form)}` };
}

function keptFields(form) {
  if (form.matches("[method=dialog], [role=search], [data-no-draft]")) return [];
  const isKept = (field) => field.name && field.matches("input, select, textarea") && !UNKEPT_TYPES.includes(field.type);
  return [...form.elements].filter(isKept);
}

function isTick(field) {
  return field.type === "checkbox" || field.type === "radio";
}

function nameInDraft(field) {
  return isTick(field) ? `${field.name}=${field.value}` : field.name;
}

function stateOf(field) {
  return isTick(field) ? field.checked : field.value;
}

function offeredStateOf(field) {
  if (isTick(field)) return field.defaultChecked;
  if (!field.options) return field.defaultValue;
  return ([...field.options].find((option) => option.defaultSelected) ?? field.options[0])?.value ?? "";
}

// Keeps only the fields that were changed, so that a draft undoes nothing that a colleague has saved.
function keepDraft(form) {
  const isKeptWhole = answeredForms.get(form);
  const isChanged = (field) => stateOf(field) !== offeredStateOf(field) || (isKeptWhole === false && stateOf(field));
  const fields = keptFields(form);
  if (!fields.length) return;
  const changed = fields.filter(isChanged);
  const typed = Object.fromEntries(changed.map((field) => [nameInDraft(field), stateOf(field)]));
  const { area, key } = placeOfDraft(form);
  store(area, key, isKeptWhole || changed.length ? { at: Date.now(), typed, isKeptWhole } : null);
}

function keepWhole(form) {
  const { area, key } = placeOfDraft(form);
  answeredForms.set(form, store(area, key + WHOLE_SUFFIX, form.outerHTML));
  keepDraft(form);
}

function forget({ area, key }) {
  store(area, key, null);
  store(area, key + WHOLE_SUFFIX, null);
}

function dropDraft(form) {
  forget(placeOfDraft(form));
  form.querySelector(".restored")?.remove();
}

function putInPlaceOf(form, html) {
  const holder = document.createElement("template");
  holder.innerHTML = html; // escaped by the server
  const answered = holder.content.firstElementChild;
  answered.querySelector("[data-mistakes]")?.remove(); // some may be mended by now
  form.replaceWith(answered);
  answeredForms.set(answered, true);
  return answered;
}

function restoreDraft(offered) {
  const { area, key } = placeOfDraft(offered);
  const draft = stored(area, key);
  if (!draft) return;
  const html = draft.isKeptWhole && stored(area, key + WHOLE_SUFFIX);
  const form = html ? putInPlaceOf(offered, html) : offered;
  let differs = Boolean(html);
  for (const field of keptFields(form)) {
    const state = draft.typed[nameInDraft(field)];
    if (state === undefined || field.readOnly) continue;
    if (field.options && ![...field.options].some((option) => option.value === state)) continue;
    field[isTick(field) ? "checked" : "value"] = state;
    if (state === offeredStateOf(field)) continue;
    differs = true;
    unfold(field);
  }
  if (!differs) return;
  form.prepend(restoredNotice(form, new Date(draft.at)));
  // The notice may be out of view.
  if (isPosted(form)) toast("What you typed is back. It is not saved yet.", false);
}

function unfold(node) {
  for (let part = node.closest("details"); part; part = part.parentNode.closest("details")) part.open = true;
}

function restoredNotice(form, at) {
  const notice = element("div", { className: "notice idle restored", role: "status" });
  const when = `${localTime(at)} ${zoneAt(at)}`;
  const pending = isPosted(form) ? "saved" : "sent";
  const words = element("p", { textContent: `What was typed here at ${when} is back. It is not ${pending} yet.` });
  const discard = element("button", { type: "button", className: "small", textContent: "Discard it" });
  discard.addEventListener("click", () => {
    dropDraft(form);
    form.reset(); // or the browser itself would fill it in again
    location.reload();
  });
  notice.append(words, discard);
  return notice;
}

function forgetOldDrafts() {
  try {
    for (const key of Object.keys(localStorage).filter((each) => each.startsWith(DRAFT_PREFIX))) {
      const draft = stored("localStorage", key.replace(new RegExp(`${WHOLE_SUFFIX}$`), ""));
      if (!draft || Date.now() - draft.at > DRAFT_LIFE_MS) localStorage.removeItem(key);
    }
  } catch {
    // There is no storage, and so nothing to forget.
  }
}

// Null unless the server has just stored a form. Then it is the message for the user, or "".
function takeSavedCookie() {
  const pair = document.cookie.split("; ").find((each) => each.startsWith(`${SAVED_COOKIE}=`));
  if (!pair) return null;
  document.cookie = `${SAVED_COOKIE}=; Max-Age=0; Path=/`;
  return decodeURIComponent(pair.slice(pair.indexOf(":") + 1));
}

// For forms.js, just before the browser sends a form.
function noteSending(form) {
  if (!isPosted(form)) return dropDraft(form); // the next address holds it all
  keepDraft(form);
  takeSavedCookie();
  store("sessionStorage", SENT_KEY, { ...placeOfDraft(form), page: location.pathname + location.search });
}

function sayOnNextPage(message) {
  store("sessionStorage", MESSAGE_KEY, message);
}

function beginDrafts() {
  const sent = stored("sessionStorage", SENT_KEY);
  const saved = sent && takeSavedCookie();
  const message = saved || stored("sessionStorage", MESSAGE_KEY);
  store("sessionStorage", SENT_KEY, null);
  store("sessionStorage", MESSAGE_KEY, null);
  if (saved !== null) forget(sent);
  if (message) toast(message, false, 10000);
  forgetOldDrafts();

  const isAnswer = document.querySelector("meta[name=answers-a-post]");
  // Reload and Back then ask for the form's own page, and never offer to post again.
  if (isAnswer) history.replaceState(null, "", (sent?.page ?? location.pathname + location.search) + location.hash);
  for (const form of [...document.forms].filter((each) => keptFields(each).length)) {
    const wasSent = isAnswer && isPosted(form) && (!sent || sent.key === placeOfDraft(form).key);
    if (wasSent) keepWhole(form);
    else restoreDraft(form);
  }
}

for (const kind of ["input", "change"]) {
  addEventListener(kind, ({ target }) => target.form && keepDraft(target.form));
}
addEventListener("reset", ({ target }) => dropDraft(target));
addEventListener("click", ({ target }) => {
  const form = target.closest("[data-discard]")?.closest("form");
  if (form) dropDraft(form);
});
beginDrafts();
