// Draws the plots of a page or a report with Plotly, and keeps their zoom when they are redrawn.
"use strict";

// Plotly itself follows only the window, but a plot also changes width when it gets a neighbour.
const resizing = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    const drawnWidth = target.querySelector(".main-svg")?.width.baseVal.value;
    if (target.offsetWidth && Math.abs(drawnWidth - target.offsetWidth) > 2) Plotly.Plots.resize(target);
  }
});

// Plotly drops a zoom when a figure brings a new range, so a zoomed plot is given its old one.
function keepZoom(node, layout) {
  node.ranges ??= {};
  for (const name of ["xaxis", "yaxis"]) {
    if (!node.zoomed) node.ranges[name] = layout[name].range?.slice();
    else if (node.ranges[name]) layout[name].range = node.ranges[name].slice();
  }
}

function watchZoom(node) {
  if ("zoomed" in node) return;
  node.zoomed = false;
  node.on("plotly_relayout", (change) => {
    const keys = Object.keys(change).filter((key) => key.includes("range"));
    if (keys.length) node.zoomed = keys.some((key) => key.endsWith("]")); // a reset names no end
  });
}

// Each .plot is followed by its figure as JSON. Plotly keeps the zoom of a node that it has drawn.
function drawPlots(root) {
  const drawn = [...root.querySelectorAll(".plot")].map((node) => {
    const figure = JSON.parse(node.nextElementSibling.textContent);
    figure.layout.font.size = parseFloat(getComputedStyle(node).fontSize);
    if (matchMedia("(pointer: coarse)").matches) {
      // A finger on a plot must scroll the page.
      figure.layout.dragmode = false;
      figure.config.displayModeBar = false;
    }
    globalThis.moveToReadersZone?.(figure); // a report keeps the zone that it was written in
    resizing.observe(node);
    keepZoom(node, figure.layout);
    return Plotly.react(node, figure).then(watchZoom);
  });
  return Promise.all(drawn);
}

drawPlots(document).then(() => (document.body.dataset.drawn = "yes"));
