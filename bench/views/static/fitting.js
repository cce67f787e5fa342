"use strict";
// Keeps a page's tables and its open tab in view, however narrow the screen.

const LENGTHY_CHARACTERS = 18;

function isCutOff(table) {
  const frame = table.parentNode.closest(":not(.panel)"); // a panel has no box of its own
  const edge = Math.min(document.documentElement.clientWidth, frame.getBoundingClientRect().right);
  return table.getBoundingClientRect().right > edge + 1;
}

// The heading of each column. Under a heading that spans several, it is both: "ESR: margin".
function columnLabels(table) {
  const labels = [];
  const firstFreeRow = []; // by column
  [...(table.tHead?.rows ?? [])].forEach((row, number) => {
    let column = 0;
    for (const cell of row.cells) {
      while (firstFreeRow[column] > number) column += 1;
      const words = [...cell.childNodes].map((node) => node.textContent.trim()).filter(Boolean).join(" ");
      for (const end = column + cell.colSpan; column < end; column += 1) {
        labels[column] = [labels[column], words].filter(Boolean).join(": ");
        firstFreeRow[column] = number + cell.rowSpan;
      }
    }
  });
  return labels;
}

function labelCells(table) {
  const labels = columnLabels(table);
  for (const row of table.querySelectorAll(":scope > tbody > tr")) {
    let column = 0;
    for (const cell of row.cells) {
      if (cell.colSpan === 1 && labels[column]) cell.dataset.label = labels[column];
      cell.classList.toggle("lengthy", cell.textContent.trim().length > LENGTHY_CHARACTERS);
      column += cell.colSpan;
    }
  }
}

// A table that is too wide first wraps its cells. If that is not enough, each row becomes a block.
function fitTable(table) {
  table.classList.remove("tight", "as-blocks");
  if (!isCutOff(table)) return;
  table.classList.add("tight");
  if (!isCutOff(table)) return;
  labelCells(table);
  table.classList.replace("tight", "as-blocks");
}

function showOpenTab(tabs) {
  const open = tabs.querySelector("[aria-current]")?.getBoundingClientRect();
  const frame = tabs.getBoundingClientRect();
  if (open) tabs.scrollLeft += open.left - frame.left - (frame.width - open.width) / 2;
}

function fitToScreen(root) {
  // A table that shows a user's own spreadsheet keeps its shape, and scrolls.
  root.querySelectorAll("table:not([data-scrolls])").forEach(fitTable);
  root.querySelectorAll(".tabs").forEach(showOpenTab);
  // What scrolls by itself must be in reach of the keyboard.
  for (const box of root.querySelectorAll(".scroll")) {
    if (box.scrollHeight > box.clientHeight + 1 || box.scrollWidth > box.clientWidth + 1) box.tabIndex = 0;
  }
}

let fittedWidth = innerWidth;
addEventListener("resize", () => {
  // A phone's keyboard changes only the height.
  if (innerWidth !== fittedWidth) fitToScreen(document);
  fittedWidth = innerWidth;
});
addEventListener("toggle", (event) => fitToScreen(event.target), true);
fitToScreen(document);
