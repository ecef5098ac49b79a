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
  const kinds = region.kinds.map(({ kind, output_mw: mw }) => ({ kind, style: data.kinds.indexOf(kind), mw }));
  return outputChart("dispatch-chart", horizon, kinds, region.curtailment_mw, { name: "Load", mw: region.load_mw });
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
    region.storage.length > 0 && storageView(horizon, region.storage),
    region.losses && afterLosses(horizon, region.losses),
  ];
}

function storageView(horizon, units) {
  const energy = (mw, sign) => figure(sum(mw.map((one) => Math.max(0, sign * one))) * horizon.period_minutes / 60);
  const rows = units.map((one) => [
    one.label, figure(one.capacity_mwh), energy(one.output_mw, -1), energy(one.output_mw, 1), figure(one.stored_mwh[0]), figure(one.stored_mwh.at(-1)),
  ]);
  const largest = [...units].sort((a, b) => b.capacity_mwh - a.capacity_mwh).slice(0, COLOURS.length);
  const lines = (id, title, trace) => chart(id, `${title} by storage unit; the table gives the totals`, largest.map((one, at) => ({
    name: plain(shortened(one.label, 20)), mode: "lines", x: [...periodsOf(horizon), horizon.periods], ...trace(one),
    line: { color: COLOURS[at], dash: DASHES[at % DASHES.length], width: 2, ...trace(one).line },
  })), { xaxis: timeAxis(horizon), yaxis: axis(title, { rangemode: "tozero" }) });
  const headings = ["Unit", "#~Capacity, MWh", "#Charged, MWh", "#Discharged, MWh", "#~At the start", "#At the end"];
  return [
    el("h3", {}, "Storage"),
    el("div", { class: "columns" },
      lines("storage-output-chart", "Output (MW)", (one) => ({ y: [...one.output_mw, one.output_mw.at(-1)], line: { shape: "hv" } })),
      lines("stored-chart", "Stored energy (MWh)", (one) => ({ y: one.stored_mwh }))),
    soft("A negative output charges the unit.", units.length > largest.length && ` The charts show the ${largest.length} largest.`),
    table("storage-table", "Storage units", headings, rows),
  ];
}

function afterLosses(horizon, losses) {
  const rows = losses.rows.map((one) => [
    one.label, one.lost ?? el("i", {}, "in another region"), percent(one.loading),
    `${figure(one.flow_mw)} of ${amount(one.limit_mw, "MW")}`, spans(horizon, one.periods, 3),
  ]);
  const headings = ["Branch or tie", "After the loss of", "#Peak loading", "#~Flow and emergency rating", "When"];
  return [
    el("h3", {}, "Highest flows after a loss"),
    rows.length ? table("losses-table", "Highest flows after a loss", headings, rows) : soft("No listed loss bears on a rated branch here."),
    losses.rows.some((one) => one.lost == null) && soft("A loss in another region counts at the worst that the schedule allows."),
    losses.not_covered.length > 0 && soft(`Not covered, as they split the system or are HVDC: ${few(losses.not_covered, 12)}.`),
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

DARK.addEventListener("change", drawReport);
drawReport();
