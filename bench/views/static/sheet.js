// The fields above a sheet's columns (templates/imports/sheet.html), and the plots that follow them.
"use strict";

// Offers the units that suit the chosen meaning, and keeps the present one if it does.
function offerUnits(meaning) {
  const field = meaning.closest(".field");
  const menu = field.querySelector("[data-unit]");
  const choice = meaning.selectedOptions[0];
  const units = choice.dataset.units.split("|");
  const kept = units.includes(menu.value) ? menu.value : units[0];
  menu.replaceChildren(...units.map((unit) => new Option(unit ? `in ${unit}` : "no unit given", unit, false, unit === kept)));
  menu.hidden = !choice.dataset.units;
  const whose = field.querySelector("[data-whose]");
  if (whose) whose.hidden = !("reading" in choice.dataset);
}

// Before the form's own listeners, so that its draft and its review have the new unit.
addEventListener("change", ({ target }) => target.matches("[data-meaning]") && offerUnits(target), true);

// A review or a restored draft brings plots that are not drawn yet.
function drawNewPlots() {
  for (const plot of document.querySelectorAll("form .plot:not(.js-plotly-plot)")) drawPlots(plot.parentNode);
}

new MutationObserver(drawNewPlots).observe(document.querySelector("main"), { childList: true, subtree: true });

// An upload has an address of its own, which Back and reload must lead to once it holds a file.
addEventListener("submit", ({ target: form }) => {
  if (form.matches(".importing.alone")) history.replaceState(null, "", form.getAttribute("action"));
}, true);
