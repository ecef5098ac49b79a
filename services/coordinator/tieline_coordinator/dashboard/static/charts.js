// The charts of a run.
"use strict";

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
  const limits = [tie.most, tie.least].filter((mw) => mw.some(Number.isFinite)).map((mw, at) => ({
    name: "Limit", showlegend: !at, mode: "lines", hoverinfo: "y",
    x: mw.flatMap((_, t) => [t, t + 1]), y: mw.flatMap((one) => Array(2).fill(Number.isFinite(one) ? one : null)),
    line: { color: tone("soft"), dash: "dash", width: 1.5 },
  }));
  const flow = {
    name: "Flow", mode: "lines", x, y: [...tie.flow, tie.flow.at(-1)], line: { shape: "hv", color: COLOURS[0], width: 2.5 },
    fill: "tozeroy", fillcolor: "rgba(11, 95, 165, 0.1)", text: tie.flow.map(hover), hoverinfo: "text",
  };
  const bound = {
    name: "At its limit", mode: "markers", x: tie.bound.map((t) => t + 0.5), y: tie.bound.map((t) => tie.flow[t]),
    marker: { symbol: "diamond", color: tone("full"), size: horizon.periods > 48 ? 5 : 8 }, hoverinfo: "skip",
  };
  return chart("flow-chart", `The flow on tie ${tie.id} over time`, [flow, ...limits, bound], {
    xaxis: timeAxis(horizon), yaxis: axis("Flow (MW)"),
  });
}

function sparkline(tie) {
  const limits = [...tie.least, ...tie.most].filter(Number.isFinite);
  const reach = 1.1 * Math.max(1, ...[...tie.flow, ...limits].map(Math.abs));
  const path = tie.flow.map((mw, t) => `${t ? "V" : "M0 "}${-mw / reach}H${t + 1}`).join("");
  const level = (mw, t, all) => (Number.isFinite(mw) ? `${mw === all[t - 1] ? "" : `M${t} ${-mw / reach}`}H${t + 1}` : "");
  const lines = [...tie.least.map(level), ...tie.most.map(level)].join("");
  return svg("svg", { class: "spark", viewBox: `0 -1 ${tie.flow.length} 2`, preserveAspectRatio: "none", "aria-hidden": "true" },
    svg("path", { class: "limit", d: lines }), svg("path", { class: "flow", d: path }));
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
