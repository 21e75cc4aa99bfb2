"use strict";

const CONFIG = { displayModeBar: false, showTips: false };
const touch = matchMedia("(pointer: coarse)").matches;

// Draws a chart when it first has a width, and again whenever that width changes.
function draw(chart) {
  const width = chart.clientWidth;
  if (!width || chart.layout?.width === width) return;
  if (chart.layout) {
    Plotly.relayout(chart, { width });
    return;
  }
  const { data, layout } = JSON.parse(chart.nextElementSibling.textContent);
  // On a touch screen a drag must scroll the page, not zoom the chart.
  Plotly.newPlot(chart, data, { ...layout, width, dragmode: touch ? false : "zoom" }, CONFIG);
}

const charts = document.querySelectorAll(".chart");
const resizes = new ResizeObserver((entries) => entries.forEach(({ target }) => draw(target)));
charts.forEach((chart) => {
  draw(chart);
  resizes.observe(chart);
});

for (const button of document.querySelectorAll(".legend button")) {
  button.addEventListener("click", () => {
    const visible = button.ariaPressed === "false";
    button.ariaPressed = visible;
    const chart = button.closest("figure").querySelector(".chart");
    Plotly.restyle(chart, { visible }, [Number(button.dataset.trace)]);
  });
}

for (const event of ["beforeprint", "afterprint"]) {
  addEventListener(event, () => {
    document.body.classList.toggle("printing", event === "beforeprint");
    charts.forEach(draw);
  });
}

// A page that shows the report in a frame makes the frame as tall as the report.
if (parent !== window) {
  const tellHeight = () => parent.postMessage({ reportHeight: document.body.offsetHeight }, "*");
  new ResizeObserver(tellHeight).observe(document.body);
  tellHeight();
}
