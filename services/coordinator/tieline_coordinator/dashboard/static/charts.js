// Plotly charts. Series differ in pattern or mark as well as in colour.
"use strict";

const COLOURS = ["#0b5fa5", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7a7a7a", "#c9b800"];
const PATTERNS = ["", "/", "x", "-", "+", "|", ".", "\\"];
const INK = "#17212b";

/** Plotly reads tags in its labels. */
const plain = (text) => String(text).replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt(0)};`);
const shortened = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);
const axis = (title, more) => ({
  title: { text: plain(title), standoff: 8 }, automargin: true, fixedrange: true,
  gridcolor: "#e6eaee", zerolinecolor: "#8996a3", exponentformat: "none", separatethousands: true, ...more,
});
const patterned = (index) => ({
  color: COLOURS[index % COLOURS.length],
  pattern: { shape: PATTERNS[index % PATTERNS.length], fillmode: "overlay", fgcolor: "#fff", fgopacity: 0.5, size: 7, solidity: 0.3 },
});

/** It is drawn once it is in the page, when its width is known. */
function chart(id, description, traces, layout) {
  const height = layout.height ?? 300;
  const node = el("div", { id, role: "img", "aria-label": description });
  node.style.height = `${height}px`;
  const whole = {
    height, margin: { l: 10, r: 12, t: 10, b: 10 }, showlegend: true,
    font: { family: "system-ui, sans-serif", size: 12, color: INK },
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

function curtailmentChart(run) {
  const names = Object.keys(run.regions);
  const series = [["Ties open", "isolated_curtailment_mwh", 6], ["Promised", "promised_curtailment_mwh", 1], ["Achieved", "curtailment_mwh", 0]];
  const traces = series
    .filter(([, key]) => names.some((name) => run.regions[name][key] != null))
    .map(([name, key, style]) => ({
      type: "bar", orientation: "h", name, marker: patterned(style), y: names.map((_, at) => at),
      x: names.map((one) => run.regions[one][key]), hovertemplate: `${name}: %{x:,.1f} MWh<extra></extra>`,
    }));
  const ticktext = names.map((name) => plain(shortened(regionName(name), 16)));
  return chart("curtailment-chart", "Curtailment by region; the table gives the figures", traces, {
    height: 100 + names.length * (names.length > 8 ? 26 : 54), xaxis: axis("Curtailment (MWh)", { rangemode: "nonnegative" }),
    yaxis: axis("", { tickvals: names.map((_, at) => at), ticktext, autorange: "reversed", zeroline: false, showgrid: false, ticklabelstandoff: 6 }),
  });
}

function flowChart(run, tie) {
  const { horizon } = run;
  const x = [...periodsOf(horizon), horizon.periods];
  const hover = (mw, t) => plain(`${zoned(startOf(horizon, t))}: ${amount(Math.abs(mw), "MW")} ${direction(tie.from_region, tie.to_region, mw)}`);
  const limits = [tie.most, tie.least].filter(Number.isFinite).map((mw, at) => ({
    name: "Limit", showlegend: !at, mode: "lines", x: [0, horizon.periods], y: [mw, mw], hoverinfo: "y",
    line: { color: "#55626f", dash: "dash", width: 1.5 },
  }));
  const flow = {
    name: "Flow", mode: "lines", x, y: [...tie.flow, tie.flow.at(-1)], line: { shape: "hv", color: COLOURS[0], width: 2.5 },
    fill: "tozeroy", fillcolor: "rgba(11, 95, 165, 0.1)", text: tie.flow.map(hover), hoverinfo: "text",
  };
  const bound = {
    name: "At its limit", mode: "markers", x: tie.bound.map((t) => t + 0.5), y: tie.bound.map((t) => tie.flow[t]),
    marker: { symbol: "diamond", color: "#c24e00", size: horizon.periods > 48 ? 5 : 8 }, hoverinfo: "skip",
  };
  return chart("flow-chart", `The flow on tie ${tie.id} over time`, [flow, ...limits, bound], {
    xaxis: timeAxis(horizon), yaxis: axis("Flow (MW)"),
  });
}

function sparkline(tie) {
  const limits = [tie.least, tie.most].filter(Number.isFinite);
  const reach = 1.1 * Math.max(1, ...[...tie.flow, ...limits].map(Math.abs));
  const steps = tie.flow.map((mw, t) => `${t ? "V" : "M0 "}${-mw / reach}H${t + 1}`).join("");
  const lines = limits.map((mw) => `M0 ${-mw / reach}H${tie.flow.length}`).join("");
  return svg("svg", { class: "spark", viewBox: `0 -1 ${tie.flow.length} 2`, preserveAspectRatio: "none", "aria-hidden": "true" },
    svg("path", { class: "limit", d: lines }), svg("path", { class: "flow", d: steps }));
}

function gapChart(run) {
  const { name, unit } = objectiveOf(run);
  const x = run.history.map((_, at) => at + 1);
  const trace = (label, key, symbol, dash, color) => ({
    name: label, mode: "lines+markers", x, y: run.history.map((one) => one[key]),
    marker: { symbol, size: 8 }, line: { dash, color }, hovertemplate: `${label}: %{y:,.1f}<extra></extra>`,
  });
  const traces = [trace("Promised", "promised", "circle", "solid", COLOURS[0]), trace("Lower bound", "lower_bound", "square", "dash", COLOURS[1])];
  return chart("gap-chart", "The promise and the lower bound after each exchange", traces, {
    height: 260, xaxis: axis("Exchange", { dtick: Math.ceil(x.length / 12) }),
    yaxis: axis(name === "cost" ? "Cost" : `Curtailment (${unit})`),
  });
}
