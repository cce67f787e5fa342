// Keeps a page up to date, and says so when it cannot.
//
// It asks for the page again every second, naming the panels that it holds, and puts in those that
// have changed. web/common/panels.py is the other half.
"use strict";

const POLL_MS = Number(document.querySelector("[data-poll-ms]")?.dataset.pollMs ?? 1000);
const RETRY_MS = 5000;
const PATIENCE_MS = 15000;
const panels = new Map([...document.querySelectorAll("[data-panel]")].map((node) => [node.dataset.panel, node]));
const plainTitle = document.title;
let heardAt = new Date();
let isPointerDown = false;

// Fits what the server has sent to this reader's zone and screen.
function fitToReader(root) {
  showInReadersZone(root);
  fitToScreen(root);
}

function markTitle() {
  const urgent = document.querySelector(".offline, .notice[role=alert]");
  document.title = (urgent ? "⚠ " : "") + plainTitle;
}

// Puts in a panel's new HTML. Its plots keep their zoom, and the focus and scrolling stay too.
function replacePanel(panel, { html, tag }) {
  const old = new Map([...panel.querySelectorAll(".plot")].map((node) => [node.dataset.plot, node]));
  const focusable = () => [...panel.querySelectorAll("a, button")];
  const focused = focusable().indexOf(document.activeElement);
  const scrolled = panel.querySelector(".scroll")?.scrollLeft;
  panel.innerHTML = html; // escaped by the server
  panel.dataset.tag = tag;
  for (const node of panel.querySelectorAll(".plot")) {
    if (old.has(node.dataset.plot)) node.replaceWith(old.get(node.dataset.plot));
    old.delete(node.dataset.plot);
  }
  for (const node of old.values()) Plotly.purge(node);
  if (scrolled) panel.querySelector(".scroll")?.scrollTo(scrolled, 0);
  focusable()[focused]?.focus({ preventScroll: true });
  fitToReader(panel);
  return drawPlots(panel);
}

function signInAddress() {
  return `/sign-in?${new URLSearchParams({ next: location.pathname + location.search + location.hash })}`;
}

// Shows whether the server answers. While there is a `problem`, the page is grey under a banner.
function showLink(problem, needsSignIn = false) {
  const banner = document.getElementById("lost");
  const text = problem ? `${problem} This page shows the state at ${localTime(heardAt)} ${zoneAt(heardAt)}. ` : "";
  if (banner.firstChild?.textContent !== text) {
    banner.replaceChildren(text);
    if (needsSignIn) banner.append(element("a", { href: signInAddress(), textContent: "Sign in again" }));
  }
  banner.hidden = !problem;
  document.body.classList.toggle("offline", Boolean(problem));
  document.getElementById("link").textContent = problem ? "Not connected" : "Connected";
}

async function fetchChanges() {
  const url = new URL(location.href);
  url.searchParams.set("have", [...panels].map(([name, node]) => `${name}.${node.dataset.tag}`).join());
  try {
    const response = await fetch(url, { signal: AbortSignal.timeout(PATIENCE_MS) });
    const body = await response.json();
    if (response.status === 401) {
      showLink("Your sign-in has ended.", true);
      return {};
    }
    if (!response.ok) {
      showLink(`${body.detail.replaceAll("`", "").replace(/\.$/, "")}.`);
      return {};
    }
    heardAt = new Date();
    showLink(null);
    return body;
  } catch {
    showLink("The dashboard's server does not answer.");
    return {};
  }
}

async function poll() {
  try {
    const changes = await fetchChanges();
    // It has become another page, as a queued campaign's does when it starts.
    if (Object.keys(changes).some((name) => !panels.has(name))) return location.reload();
    // Replacing what is under a pressed button would swallow the click, or end the drag.
    if (!isPointerDown) {
      for (const [name, change] of Object.entries(changes)) await replacePanel(panels.get(name), change);
    }
    markTitle();
  } finally {
    setTimeout(poll, document.hidden ? 10 * POLL_MS : POLL_MS);
  }
}

// For a page that could not be made. A question, an answer or a request under way is not cut short.
function tryAgain() {
  if (isPointerDown || document.querySelector("dialog[open], #toast:not([hidden])")) return;
  location.replace(location.pathname + location.search);
}

addEventListener("pointerdown", (event) => (isPointerDown = event.button === 0), true);
addEventListener("pointermove", (event) => (isPointerDown &&= event.buttons > 0), true);
for (const kind of ["pointerup", "pointercancel", "contextmenu", "blur"]) {
  addEventListener(kind, () => (isPointerDown = false), kind !== "blur");
}
for (const link of document.querySelectorAll("[data-sign-in]")) link.href = signInAddress();
showInReadersZone(document);
markTitle();
if (panels.size) setTimeout(poll, POLL_MS);
if (document.querySelector("[data-tries-again]")) setInterval(tryAgain, RETRY_MS);
