// Draws each chart from the figure that the server has put into its data attribute.
"use strict";

const plotlyAddress = document.currentScript.dataset.plotly;
let plotlyLoading;

// plotly.js is large, so only a page that has a chart fetches it.
function loadPlotly() {
  if (window.Plotly) return Promise.resolve();
  plotlyLoading ??= new Promise((loaded) => {
    const script = Object.assign(document.createElement("script"), { src: plotlyAddress });
    script.addEventListener("load", loaded);
    document.head.append(script);
  });
  return plotlyLoading;
}

// A key for each trace that has a name.
function legendOf(traces) {
  const legend = Object.assign(document.createElement("ul"), { className: "legend" });
  for (const { name, line, marker } of traces) {
    if (!name) continue;
    const key = document.createElement("i");
    const stroke = !line?.dash ? "solid" : line.dash === "dot" ? "dotted" : "dashed";
    if (line) key.style.borderTop = `2px ${stroke} ${line.color}`;
    else Object.assign(key.style, { background: marker.color, height: ".7rem" });
    legend.appendChild(document.createElement("li")).append(key, name);
  }
  return legend;
}

async function drawCharts(root) {
  for (const chart of root.querySelectorAll("[data-figure]")) {
    await loadPlotly();
    if (!chart.isConnected) continue;
    const { data, layout } = JSON.parse(chart.dataset.figure);
    chart.before(legendOf(data));
    await Plotly.newPlot(chart, data, layout, { displayModeBar: false, responsive: true });
    await new Promise((resume) => setTimeout(resume)); // lets the page answer between charts
  }
}

function eraseCharts(root) {
  root.querySelectorAll("[data-figure]").forEach((chart) => window.Plotly?.purge(chart));
}

drawCharts(document);
