"use strict";
// The server writes every time by its own clock, with the zone. This turns each into the reader's.

// As bench/local_time.py writes it: 2027-03-31 14:30 UTC+02:00.
const WRITTEN_TIME = /(\d{4}-\d\d-\d\d) (\d\d:\d\d(?::\d\d)?) UTC([+-]\d\d:\d\d)?(?![+\-\w])/g;
const USERS_OWN_TEXT = "script, style, textarea, option, code, h1, .note, .plot";
const MINUTE_MS = 60000;

// Such as "2027-03-31 14:30". A `length` of 19 adds the seconds.
function localTime(date, length = 16, offsetMin = -date.getTimezoneOffset()) {
  const shifted = new Date(date.getTime() + offsetMin * MINUTE_MS);
  return shifted.toISOString().slice(0, length).replace("T", " ");
}

function zoneAt(date) {
  const offsetMin = -date.getTimezoneOffset();
  if (offsetMin === 0) return "UTC";
  const hoursAndMinutes = new Date(Math.abs(offsetMin) * MINUTE_MS).toISOString().slice(11, 16);
  return `UTC${offsetMin > 0 ? "+" : "-"}${hoursAndMinutes}`;
}

function inReadersZone(text) {
  return text.replace(WRITTEN_TIME, (written, day, clock, offset = "Z") => {
    const date = new Date(`${day}T${clock}${offset}`);
    if (Number.isNaN(date.getTime())) return written;
    return `${localTime(date, `${day} ${clock}`.length)} ${zoneAt(date)}`;
  });
}

function showInReadersZone(root) {
  const texts = document.createTreeWalker(root, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    const node = texts.currentNode;
    if (!node.data.includes(" UTC") || node.parentElement.closest(USERS_OWN_TEXT)) continue;
    node.data = inReadersZone(node.data);
  }
}

// For a figure whose x axis is a time, and names its zone in its title.
function moveToReadersZone({ data, layout }) {
  const title = layout.xaxis?.type === "date" && layout.xaxis.title;
  const named = title && title.text.match(/UTC([+-]\d\d:\d\d)?/);
  if (!named) return;
  const dateOf = (text) => new Date(text.replace(" ", "T") + (named[1] ?? "Z"));
  // The whole axis keeps one offset, or the end of summer time would fold it.
  const last = dateOf(data[0].x.at(-1));
  for (const trace of data) {
    trace.x = trace.x.map((text) => localTime(dateOf(text), 19, -last.getTimezoneOffset()));
  }
  title.text = title.text.replace(named[0], zoneAt(last));
}
