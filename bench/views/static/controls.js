"use strict";

const PATIENT_MS = 180000;
const UNSENT_PREFIX = "capbench unsent "; // with its question, so that a refused reason is not typed anew
let toastTimer;

function toast(text, failed, forMs = failed ? 12000 : 4000) {
  const node = document.getElementById("toast");
  node.textContent = text.replaceAll("`", "");
  node.classList.toggle("alarm", failed);
  node.hidden = false;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (node.hidden = true), forMs);
}

function shown(dialog) {
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}

// Null for Cancel. If the button asks for `text`, such as a reason, that is the result.
async function answerTo(button) {
  const dialog = document.getElementById("ask");
  const { ask, text, value = "", type = "text", answer = button.textContent } = button.dataset;
  const input = dialog.querySelector("input");
  dialog.querySelector("p").textContent = ask;
  dialog.querySelector("[value=yes]").textContent = answer;
  dialog.querySelector("[value=yes]").className = button.matches(".danger") ? "danger" : "primary";
  dialog.querySelector("label span").textContent = text ?? "";
  dialog.querySelector("label").hidden = input.disabled = !text;
  input.type = type;
  input.value = type === "datetime-local" ? localTime(new Date()).replace(" ", "T") : (stored("sessionStorage", UNSENT_PREFIX + ask) ?? value);
  const closed = shown(dialog);
  (text ? input : dialog.querySelector("[data-cancel]")).focus();
  return (await closed) ? input.value : null;
}

function tell(message, lines, failed) {
  const dialog = document.getElementById("tell");
  const item = (line) => Object.assign(document.createElement("li"), { textContent: line.replaceAll("`", "") });
  dialog.querySelector("p").textContent = message.replaceAll("`", "");
  dialog.querySelector("ul").replaceChildren(...lines.map(item));
  dialog.className = failed ? "alarm" : "good";
  return shown(dialog);
}

async function post(button, path, body) {
  if (button.ariaDisabled) return false;
  button.ariaDisabled = "true"; // a button that is truly disabled loses the focus
  if (button.dataset.wait) toast(button.dataset.wait, false, PATIENT_MS);
  try {
    const response = await fetch(path, {
      method: "POST",
      headers: { "Content-Type": "application/json", Accept: "application/json" },
      body: JSON.stringify(body),
      signal: AbortSignal.timeout(button.dataset.wait ? PATIENT_MS : 20000),
    });
    const answer = await response.json();
    const [first, ...more] = answer.message?.split("\n") ?? [];
    document.getElementById("toast").hidden = true;
    if (response.status === 401) toast("Not done: your sign-in has expired. Reload the page to sign in again.", true);
    else if (!response.ok) toast(`Not done: ${answer.detail}`, true);
    else if (answer.go_to) {
      sayOnNextPage(answer.message);
      location.assign(answer.go_to);
    } else if (answer.failed || answer.lines?.length) tell(answer.message, answer.lines, answer.failed);
    else if (more.length) tell(first, more, false);
    else toast(first, false);
    return response.ok;
  } catch {
    toast("The server did not answer, so this may not have been done.", true);
    return false;
  } finally {
    button.ariaDisabled = null;
  }
}

function inCampaign(path) {
  return `${document.querySelector("[data-api]").dataset.api}/${path}`;
}

addEventListener("click", async ({ target }) => {
  target.closest("[data-cancel]")?.closest("dialog").close();
  const button = target.closest("[data-command], [data-post]");
  if (!button) return;
  const { command, argument, ask, body = "{}", key } = button.dataset;
  const text = ask ? await answerTo(button) : "";
  if (text === null) return;
  const at = button.dataset.type === "datetime-local" ? new Date(text).toISOString() : undefined;
  const isDone = command
    ? await post(button, inCampaign("commands"), { command, argument, at })
    : await post(button, button.dataset.post, { ...JSON.parse(body), ...(key && { [key]: text }) });
  if (text) store("sessionStorage", UNSENT_PREFIX + ask, isDone ? null : text);
});

addEventListener("submit", async (event) => {
  const form = event.target;
  if (!form.matches("[data-note]")) return;
  event.preventDefault();
  const note = { text: form.elements.text.value, unit: form.dataset.unit };
  if (await post(form.querySelector("button:not([type=button])"), inCampaign("notes"), note)) form.reset();
});
