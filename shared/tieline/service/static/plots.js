// Plotly charts. Series differ in pattern or mark as well as in colour.
"use strict";

const COLOURS = ["#2b7bc4", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7a7a7a", "#c9b800"];
const PATTERNS = ["", "/", "x", "-", "+", "|", ".", "\\"];
const DASHES = ["solid", "dash", "dot", "dashdot"];
const DARK = matchMedia("(prefers-color-scheme: dark)");

/** One of the style sheet's colours, as it is now. */
const tone = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/** Plotly reads tags in its labels. */
const plain = (text) => String(text).replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt(0)};`);
const shortened = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);
const axis = (title, more) => ({
  title: { text: plain(title), standoff: 8 }, automargin: true, fixedrange: true,
  gridcolor: tone("line"), zerolinecolor: tone("edge"), exponentformat: "none", separatethousands: true, ...more,
});
const patterned = (index) => ({
  color: COLOURS[index % COLOURS.length],
  pattern: { shape: PATTERNS[index % PATTERNS.length], fillmode: "overlay", fgcolor: tone("paper"), fgopacity: 0.5, size: 7, solidity: 0.3 },
});

/** It is drawn once it is in the page, when its width is known. */
function chart(id, description, traces, layout) {
  const height = layout.height ?? 300;
  const node = el("div", { id, role: "img", "aria-label": description });
  node.style.height = `${height}px`;
  const whole = {
    height, margin: { l: 10, r: 12, t: 10, b: 10 }, showlegend: true,
    font: { family: "system-ui, sans-serif", size: 12, color: tone("ink") },
    paper_bgcolor: tone("paper"), plot_bgcolor: tone("paper"),
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", itemclick: false, itemdoubleclick: false, traceorder: "normal" },
    ...layout,
  };
  requestAnimationFrame(() => {
    if (node.isConnected) Plotly.newPlot(node, traces, whole, { responsive: true, displayModeBar: false });
  });
  return node;
}

/** Periods are placed by their number, so that a change of the clocks cannot fold the axis. */
function timeAxis(horizon) {
  const step = Math.ceil(horizon.periods / (innerWidth < 520 ? 4 : 6));
  const ticks = [...Array(horizon.periods + 1).keys()].filter((period) => period % step === 0);
  const long = endOf(horizon) - startOf(horizon, 0) > 25 * 60 * MINUTE;
  const format = long ? { day: "numeric", month: "short", ...HOUR } : HOUR;
  const ticktext = ticks.map((period) => written(startOf(horizon, period), format));
  return axis(`Time (${clock.zone})`, { tickvals: ticks, ticktext, range: [0, horizon.periods] });
}

/** A series that holds its value through each period. */
function steps(name, values, index = 0, more = {}) {
  return {
    name: plain(shortened(name, 24)), mode: "lines", x: [...values.keys(), values.length], y: [...values, values.at(-1)],
    line: { shape: "hv", color: COLOURS[index % COLOURS.length], dash: DASHES[index % DASHES.length], width: 2 },
    hovertemplate: "%{y:,.1f}", ...more,
  };
}

const overTime = (id, description, horizon, unit, traces, more) =>
  chart(id, description, traces, { xaxis: timeAxis(horizon), yaxis: axis(unit, { rangemode: "tozero" }), ...more });

/** Output by kind of unit, with what is curtailed on top, and one line such as the load. */
function outputChart(id, horizon, kinds, curtailment, line) {
  const x = periodsOf(horizon).map((period) => period + 0.5);
  const hovertemplate = "%{y:,.1f} MW";
  const isDense = horizon.periods > 100;
  const bars = kinds.map(({ kind, style, mw: y }) => ({
    type: "bar", name: plain(shortened(kind, 20)), x, y, hovertemplate,
    marker: isDense ? { color: COLOURS[style % COLOURS.length], line: { width: 0 } } : patterned(style),
  }));
  const hatched = { color: tone("paper"), line: { color: tone("bad"), width: 0.6 }, pattern: { shape: "\\", fgcolor: tone("bad"), size: 5 } };
  const curtailed = { type: "bar", name: "Curtailed", x, y: curtailment, hovertemplate, marker: isDense ? { color: tone("bad"), line: { width: 0 } } : hatched };
  const drawn = { name: line.name, mode: "lines", x, y: line.mw, line: { color: tone("ink"), width: isDense ? 1.2 : 2.5 }, hovertemplate };
  return chart(id, `Output by kind of unit, curtailment and ${line.name.toLowerCase()} over time`, [...bars, curtailed, drawn], {
    height: 380, barmode: "relative", bargap: isDense ? 0 : 0.08, xaxis: timeAxis(horizon), yaxis: axis("Power (MW)"),
  });
}
