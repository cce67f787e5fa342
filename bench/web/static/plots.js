"use strict";

// Plotly itself follows only the window, but a plot also changes width when it gets a neighbour.
const resizing = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    const drawnWidth = target.querySelector(".main-svg")?.width.baseVal.value;
    if (target.offsetWidth && Math.abs(drawnWidth - target.offsetWidth) > 2) Plotly.Plots.resize(target);
  }
});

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
    resizing.observe(node);
    return Plotly.react(node, figure);
  });
  return Promise.all(drawn);
}

drawPlots(document).then(() => (document.body.dataset.drawn = "yes"));
