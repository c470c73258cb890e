// Draws each chart from the figure that the server has put into its data attribute.
"use strict";

function drawCharts(root) {
  for (const chart of root.querySelectorAll("[data-figure]")) {
    const { data, layout } = JSON.parse(chart.dataset.figure);
    Plotly.react(chart, data, layout, { displayModeBar: false, responsive: true });
  }
}

drawCharts(document);
