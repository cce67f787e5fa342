"use strict";

// The search of MkDocs finds its index by this name.
window.base_url = document.documentElement.dataset.base;

const query = document.getElementById("mkdocs-search-query");

// The search itself heeds only keys, so it would miss pasted text, and what was typed too early.
function search() {
  const isAsked = query.value.trim() !== "";
  document.getElementById("mkdocs-search-results").hidden = !isAsked;
  if (isAsked) {
    query.dispatchEvent(new KeyboardEvent("keyup"));
    window.scrollTo(0, 0);
  }
}
query.addEventListener("input", search);
document.addEventListener("DOMContentLoaded", () => {
  window.searchWorker.addEventListener("message", ({ data }) => data.allowSearch && search());
});

// On a phone, the list of pages would push the page itself out of view.
document.getElementById("contents").open = matchMedia("(min-width: 50rem)").matches;

// A keyboard can scroll only what it can reach.
for (const wide of document.querySelectorAll("pre, table")) wide.tabIndex = 0;
