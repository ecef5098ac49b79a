// The report: the dashboard's view of the run, then what each operator alone would see.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);

function publicationsAt(region, period) {
  const { publications } = data.regions.find((one) => one.name === region);
  return publications?.map((one) => ({
    ...one, envelopes: one.envelopes.map(({ periods }) => ({ periods: [periods[period]] })),
  }));
}

function dispatchChart(horizon, region) {
  const x = periodsOf(horizon).map((period) => period + 0.5);
  const hovertemplate = "%{y:,.1f} MW";
  const bars = region.kinds.map(({ kind, output_mw: y }) =>
    ({ type: "bar", name: plain(shortened(kind, 20)), x, y, marker: patterned(data.kinds.indexOf(kind)), hovertemplate }));
  const curtailed = {
    type: "bar", name: "Curtailed", x, y: region.curtailment_mw, hovertemplate,
    marker: { color: "#fff", line: { color: "#a32a1c", width: 0.6 }, pattern: { shape: "\\", fgcolor: "#a32a1c", size: 5 } },
  };
  const load = { name: "Load", mode: "lines", x, y: region.load_mw, line: { color: INK, width: 2.5 }, hovertemplate };
  return chart("dispatch-chart", "Output by kind of unit, curtailment and load over time", [...bars, curtailed, load], {
    height: 380, barmode: "relative", bargap: 0.08, xaxis: timeAxis(horizon), yaxis: axis("Power (MW)"),
  });
}

function privateView(horizon, region) {
  const energy = (mw) => figure(sum(mw) * horizon.period_minutes / 60);
  const kinds = region.kinds.map((one) => [one.kind, energy(one.output_mw), energy(one.curtailment_mw)]);
  const branches = region.branches.map((one) => [
    one.label, percent(one.loading), `${amount(Math.abs(one.flow_mw), "MW")} from bus ${one.source} to bus ${one.sink}`,
    moment(startOf(horizon, one.period)),
  ]);
  return [
    dispatchChart(horizon, region),
    soft("Output above the load is exported, and the gap below it is imported."),
    el("div", { class: "columns" },
      el("div", {}, el("h3", {}, "By kind of unit"), table("kinds-table", "By kind of unit", ["Kind", "#Output, MWh", "#Curtailed, MWh"], kinds)),
      el("div", {}, el("h3", {}, "Most loaded branches"), branches.length
        ? table("branches-table", "Most loaded branches", ["Branch", "#Peak loading", "Flow", "~When"], branches)
        : soft("The region has no rated branch."))),
  ];
}

function privateSection(horizon) {
  const body = el("div");
  const draw = (at) => show(body, privateView(horizon, data.regions[at]));
  const names = data.regions.map((one) => regionName(one.name));
  draw(0);
  return section("private", "Each region's private view",
    soft("In service, only the region's own operator sees this."),
    el("div", { class: "row" }, field("Region", choice("private-region", names, (event) => draw(event.target.value)))), body);
}

function drawReport() {
  const { run } = data;
  show(document.getElementById("top"), el("span", { class: "brand" }, "Tieline report"), zoneChoice(drawReport));
  show(document.getElementById("main"),
    el("div", {}, el("h1", {}, horizonText(run.horizon)),
      soft("The schedule passed a power flow of the whole system. This file holds every region's private results: share it as you would the case.")),
    data.warnings.map((text) => el("p", { class: "banner warn" }, text)),
    data.comparison && section("comparison", "Beside the central optimum", el("p", {}, data.comparison.join(" "))),
    scheduleView(run, async (region, period) => publicationsAt(region, period), privateSection(run.horizon)));
}

drawReport();
