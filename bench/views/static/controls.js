// The buttons that act at once, the note form, and the dialogs and messages of every page.
//
// A button with `data-command` sends that command to its campaign. One with `data-post` sends its
// `data-body` to that address. With `data-ask` it asks first, and with `data-text` also for a text,
// which goes into the body under `data-key`. `data-wait` is shown while a slow one is at work.
"use strict";

const USUAL_PATIENCE_MS = 20000;
const LONG_PATIENCE_MS = 180000;
// A text that the server refused is kept under its question, so that it need not be typed anew.
const UNSENT_PREFIX = "capbench unsent ";
let toastTimer;

function element(tag, properties = {}) {
  return Object.assign(document.createElement(tag), properties);
}

function toast(text, failed, forMs = failed ? 12000 : 4000) {
  const node = document.getElementById("toast");
  node.textContent = text.replaceAll("`", "");
  node.classList.toggle("alarm", failed);
  node.hidden = false;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (node.hidden = true), forMs);
}

// Opens a dialog, and gives true if it is closed with its button for yes.
function openDialog(dialog) {
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}

// Asks a button's question. It gives null for Cancel, and otherwise what was typed, such as a reason.
async function answerTo(button) {
  const dialog = document.getElementById("ask");
  const { ask, text, value = "", type = "text", answer = button.textContent } = button.dataset;
  const input = dialog.querySelector("input");
  dialog.querySelector("p").textContent = ask;
  dialog.querySelector("[value=yes]").textContent = answer;
  dialog.querySelector("[value=yes]").className = button.matches(".danger") ? "danger" : "primary";
  dialog.querySelector("label span").textContent = text ?? "";
  dialog.querySelector("label").hidden = !text;
  input.disabled = !text;
  input.type = type;
  if (type === "datetime-local") input.value = localTime(new Date()).replace(" ", "T");
  else input.value = stored("sessionStorage", UNSENT_PREFIX + ask) ?? value;
  const closed = openDialog(dialog);
  (text ? input : dialog.querySelector("[data-cancel]")).focus();
  return (await closed) ? input.value : null;
}

// Shows a message with a list of lines, until it is dismissed.
function tell(message, lines, failed) {
  const dialog = document.getElementById("tell");
  const item = (line) => element("li", { textContent: line.replaceAll("`", "") });
  dialog.querySelector("p").textContent = message.replaceAll("`", "");
  dialog.querySelector("ul").replaceChildren(...lines.map(item));
  dialog.className = failed ? "alarm" : "good";
  return openDialog(dialog);
}

// `answer` is what `done` in web/common/posts.py gives, or the API's receipt.
function showAnswer(answer) {
  const [first, ...more] = answer.message.split("\n");
  if (answer.go_to) {
    sayOnNextPage(answer.message);
    location.assign(answer.go_to);
  } else if (answer.failed || answer.lines?.length) {
    tell(answer.message, answer.lines, answer.failed);
  } else if (more.length) {
    tell(first, more, false);
  } else {
    toast(first, false);
  }
}

// Sends a button's request and shows the answer. It gives true if the server has done it.
async function post(button, path, body) {
  if (button.ariaDisabled) return false;
  button.ariaDisabled = "true"; // a button that is truly disabled loses the focus
  if (button.dataset.wait) toast(button.dataset.wait, false, LONG_PATIENCE_MS);
  try {
    const response = await fetch(path, {
      method: "POST",
      headers: { "Content-Type": "application/json", Accept: "application/json" },
      body: JSON.stringify(body),
      signal: AbortSignal.timeout(button.dataset.wait ? LONG_PATIENCE_MS : USUAL_PATIENCE_MS),
    });
    const answer = await response.json();
    document.getElementById("toast").hidden = true;
    if (response.status === 401) toast("Not done: your sign-in has expired. Reload the page to sign in again.", true);
    else if (!response.ok) toast(`Not done: ${answer.detail}`, true);
    else showAnswer(answer);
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

function sendButton(button, text) {
  const { command, argument, type, body = "{}", key } = button.dataset;
  if (command) {
    const at = type === "datetime-local" ? new Date(text).toISOString() : undefined;
    return post(button, inCampaign("commands"), { command, argument, at });
  }
  const values = JSON.parse(body);
  if (key) values[key] = text;
  return post(button, button.dataset.post, values);
}

addEventListener("click", async ({ target }) => {
  target.closest("[data-cancel]")?.closest("dialog").close();
  const button = target.closest("[data-command], [data-post]");
  if (!button) return;
  const { ask } = button.dataset;
  const text = ask ? await answerTo(button) : "";
  if (text === null) return;
  const isDone = await sendButton(button, text);
  if (text) store("sessionStorage", UNSENT_PREFIX + ask, isDone ? null : text);
});

addEventListener("submit", async (event) => {
  const form = event.target;
  if (!form.matches("[data-note]")) return;
  event.preventDefault();
  const note = { text: form.elements.text.value, unit: form.dataset.unit };
  if (await post(form.querySelector("button:not([type=button])"), inCampaign("notes"), note)) form.reset();
});
