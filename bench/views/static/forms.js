// What every form does in the browser, beside keeping its draft (drafts.js).
//
// It is sent only once, and only if the server has just answered a probe. A refused form moves to its
// first mistake. One with `data-review` is also sent with `do=review` whenever a field changes. The
// server then stores nothing, and its page renews the parts of the form that have `data-renew`.
"use strict";

const LINK_PATIENCE_MS = 8000;
const REVIEW_PATIENCE_MS = 30000;
const SENT_HASH = "#sent";
const CONTROLS = "input:not([type=hidden]), select, textarea, button:not([hidden])";
const editedFields = new WeakSet();
let probedForm = null; // the one that may go now

// Sending

// Asks whether a form would arrive, and gives "up", "lost" or "signed out".
async function probeLink() {
  const options = { method: "HEAD", signal: AbortSignal.timeout(LINK_PATIENCE_MS) };
  const response = await fetch("/link", options).catch(() => null);
  if (!response || response.status >= 500) return "lost"; // a proxy answers for a dead server
  return response.status === 401 ? "signed out" : "up";
}

function showHeldBack(form, submitter, state) {
  const notice = element("div", { className: "notice alarm held-back", role: "alert", tabIndex: -1 });
  const words = element("p");
  notice.append(words);
  if (state === "lost") {
    words.textContent = "Nothing was sent, as the server does not answer. What you typed is kept. Try again when it is back.";
  } else {
    words.textContent = "Nothing was sent, as your sign-in has expired. What you typed is kept, and is here again once you have signed in.";
    const signIn = element("button", { type: "button", className: "primary", textContent: "Sign in" });
    signIn.addEventListener("click", () => location.assign(signInAddress()));
    notice.append(signIn);
  }
  const button = submitter?.offsetParent && (submitter.closest(".buttons") ?? submitter);
  if (button) button.before(notice);
  else form.prepend(notice);
  notice.focus({ preventScroll: true });
  notice.scrollIntoView({ block: "center" });
}

async function sendOnceLinkIsUp(form, submitter) {
  form.ariaBusy = "true";
  const state = await probeLink();
  form.ariaBusy = null;
  if (state !== "up") return showHeldBack(form, submitter, state);
  probedForm = form;
  form.requestSubmit(submitter?.isConnected ? submitter : null);
  probedForm = null;
}

addEventListener("submit", (event) => {
  const { target: form, submitter } = event;
  if (event.defaultPrevented || form.matches("[method=dialog]")) return;
  if (form.ariaBusy) return event.preventDefault();
  form.querySelector(".held-back")?.remove();
  if (form !== probedForm) {
    event.preventDefault();
    return sendOnceLinkIsUp(form, submitter);
  }
  noteSending(form);
  if (!isPosted(form)) return;
  keepWayBack(form);
  // A slow step says so, and cannot be sent twice. Disabling its button would drop its value.
  form.ariaBusy = "true";
  if (submitter?.dataset.busy) swapBusyText(submitter);
});

// If the server dies now, the browser shows its own error page. That takes the place of this page
// in the history if both have one address, and Back would then skip the form.
function keepWayBack(form) {
  const isSentHere = addressOf(form) === location.pathname + location.search;
  const namesAPlace = form.getAttribute("action")?.includes("#");
  if (isSentHere && !namesAPlace) form.setAttribute("action", addressOf(form) + SENT_HASH);
}

function swapBusyText(button) {
  [button.textContent, button.dataset.busy] = [button.dataset.busy, button.textContent];
  button.classList.toggle("busy");
}

// The Back button can bring a page back just as it was left.
addEventListener("pageshow", ({ persisted }) => {
  if (!persisted) return;
  for (const form of document.forms) form.ariaBusy = null;
  document.querySelectorAll(".busy").forEach(swapBusyText);
});

// Mistakes

// In a part of a form, the first field comes before any button.
function firstControlOf(node) {
  if (node.matches(CONTROLS)) return node;
  return node.querySelector(".field")?.querySelector(CONTROLS) ?? node.querySelector(CONTROLS);
}

function moveTo(node) {
  unfold(node);
  const control = firstControlOf(node);
  (control ?? node).focus({ preventScroll: true });
  (control?.closest(".field") ?? control ?? node).scrollIntoView({ block: "center" });
}

// A mistake that is beside no field comes first, as nothing else would bring it into view.
function moveToFirstMistake(summary) {
  const first = document.querySelector("[aria-invalid=true], .problem:not(:empty)");
  const isBesideAField = summary.querySelector("li:first-child a");
  if (first && isBesideAField) return moveTo(first.matches(".problem") ? first.parentNode : first);
  summary.focus({ preventScroll: true });
  summary.scrollIntoView({ block: "center" });
}

function placeNamedBy(hash) {
  return document.getElementById(hash.slice(1)) ?? document.getElementById(decodeURIComponent(hash.slice(1)));
}

function markProblem(node) {
  const control = node.closest(".field")?.querySelector("[aria-invalid]");
  if (control) control.ariaInvalid = String(node.hasChildNodes());
  if (node.hasChildNodes()) unfold(node);
}

// Reviewing

let reviews = 0;
let reviewTimer;
let isReviewing = false;

async function reviewedPage(form, fields) {
  fields.set("do", "review");
  const signal = AbortSignal.timeout(REVIEW_PATIENCE_MS);
  const request = isPosted(form)
    ? fetch(addressOf(form), { method: "POST", body: fields, signal })
    : fetch(`${addressOf(form).split("?")[0]}?${fields}`, { signal });
  const response = await request.catch(() => null);
  const html = await response?.text().catch(() => "");
  return new DOMParser().parseFromString(html ?? "", "text/html");
}

// Nobody is told off for a blank field that they have not come to yet.
function isPremature(node) {
  const control = node.matches(".problem:empty") && node.closest(".field")?.querySelector("[aria-invalid]");
  return control && !control.value && !editedFields.has(control);
}

// The user has typed on in this field while the answer was under way.
function isOvertaken(node, sent) {
  const control = node.closest(".field")?.querySelector("input[aria-invalid]:not([type=checkbox])");
  return control && control.value !== sent.get(control.name);
}

// Renews the messages and the plan, and leaves what is being typed alone.
async function review(form) {
  const mine = ++reviews;
  if (isReviewing) return reviewSoon(form); // one at a time, however fast a large form is filled in
  isReviewing = true;
  const sent = new URLSearchParams(new FormData(form));
  const page = await reviewedPage(form, sent).finally(() => (isReviewing = false));
  if (mine !== reviews) return;
  if (isPointerDown) return reviewSoon(form); // the page would shift under the click
  if (renewParts(form, page, sent)) fitToReader(form);
}

// Says whether any part has changed. An answer with `data-every-note` leaves out the empty notes.
function renewParts(form, page, sent) {
  const answered = [...page.querySelectorAll("[data-renew]")];
  const fresh = new Map(answered.map((node) => [node.dataset.renew, node.innerHTML]));
  const absent = page.querySelector("[data-every-note]") ? "" : null;
  let hasChanged = false;
  for (const node of form.querySelectorAll("[data-renew]")) {
    const html = fresh.get(node.dataset.renew) ?? absent;
    if (html === null || html === node.innerHTML || node.contains(document.activeElement)) continue;
    if (isPremature(node) || isOvertaken(node, sent)) continue;
    node.innerHTML = html; // escaped by the server
    if (node.matches(".problem")) markProblem(node);
    hasChanged = true;
  }
  return hasChanged;
}

function reviewSoon(form, delayMs = 150) {
  clearTimeout(reviewTimer);
  reviewTimer = setTimeout(() => form.ariaBusy || review(form), delayMs);
}

// Uploading

async function causeOfRefusal(response) {
  if (response?.status === 401) return "Your sign-in has expired. Reload the page to sign in again.";
  const answer = await response?.json().catch(() => null); // a proxy refuses with a page of its own
  return answer?.detail ?? "It is too large, or the server did not answer.";
}

async function upload(form, files) {
  const progress = form.querySelector("[data-progress]");
  for (const [index, file] of files.entries()) {
    const name = file.webkitRelativePath || file.name;
    progress.textContent = `Sending ${index + 1} of ${files.length}: ${name}`;
    const url = form.dataset.upload + name.split("/").map(encodeURIComponent).join("/");
    const headers = { Accept: "application/json" };
    const response = await fetch(url, { method: "PUT", body: file, headers }).catch(() => null);
    if (!response?.ok) {
      const lines = [await causeOfRefusal(response)];
      if (index + 1 < files.length) lines.push("Nor were the files after it.");
      progress.textContent = "";
      await tell(`${name} was not uploaded.`, lines, true);
      if (index === 0) return;
      break;
    }
  }
  progress.textContent = "Reading…";
  form.requestSubmit();
}

// What the user does

addEventListener("change", ({ target }) => {
  const form = target.form;
  if (target.type === "file" && form?.dataset.upload) {
    if (target.files.length) upload(form, [...target.files]);
    target.value = "";
  } else if (target.matches("[data-resubmit]")) {
    form.setAttribute("action", addressOf(form) + target.dataset.resubmit);
    form.requestSubmit();
  } else if (form?.matches("[data-review]")) reviewSoon(form);
});

addEventListener("input", ({ target }) => {
  editedFields.add(target);
  target.form?.classList.add("edited");
  if (!target.form?.matches("[data-review]")) return;
  // A mistake's message goes as soon as it is mended; a new one waits until the field is left.
  if (target.matches("[aria-invalid=true], .toml")) reviewSoon(target.form, 700);
  // What was understood of the old text must not stand beside the new.
  target.closest(".field")?.querySelector(".understood")?.replaceChildren();
});

addEventListener("focusout", ({ target }) => {
  // A text that was typed over with the same has no change event, and its words were cleared.
  if (editedFields.has(target) && target.form?.matches("[data-review]")) reviewSoon(target.form);
});

addEventListener("click", (event) => {
  const { target } = event;
  if (target.matches("a[href^='#at-']") && placeNamedBy(target.getAttribute("href"))) {
    event.preventDefault();
    moveTo(placeNamedBy(target.getAttribute("href")));
  } else if (target.matches("[data-clear-row]")) {
    // An emptied row of a list is taken out when the form is sent.
    const inputs = target.parentNode.querySelectorAll("input");
    for (const input of inputs) input.value = "";
    inputs[0].dispatchEvent(new Event("change", { bubbles: true }));
  }
});

function beginForms() {
  if (location.hash === SENT_HASH) history.replaceState(null, "", location.pathname + location.search);
  document.querySelectorAll(".problem").forEach(markProblem);
  const summary = document.querySelector("[data-mistakes]");
  // The address may still name the place of an earlier step, and the browser would jump there.
  if (summary && location.hash) addEventListener("load", () => moveToFirstMistake(summary));
  const named = location.hash.startsWith("#at-") && placeNamedBy(location.hash);
  if (summary) moveToFirstMistake(summary);
  else if (named) addEventListener("load", () => moveTo(named)); // the browser's own jump drops the focus
  const restored = document.querySelector("form[data-review]:has(.restored)");
  if (restored) review(restored);
}

beginForms();
