// The inputs: what the agent has understood of them, their faults and notes, and the forecasts.
"use strict";

const NO_NETWORK = { buses: [], units: [], branches: [], links: [], storage: [] };

function findingsSection({ missing, horizons, notes, dropped = [], warnings }) {
  const faulty = horizons.filter((one) => one.faults.length);
  const faults = faulty.flatMap(({ horizon, faults: own }) => own.map((one) => ({ ...one, place: `${one.place} (forecast from ${moment(horizon.start)})` })));
  const lost = dropped.map((one) => `The upload for ${horizonText(one.horizon)} dropped these series: ${few([...one.load, ...one.renewables, ...one.inflow ?? []], 12)}`);
  const remarks = [...notes, ...lost, ...warnings.map((one) => one.detail)];
  const state = missing.length ? [badge("warn", "Incomplete"), ` Still missing: ${missing.join(", ")}.`]
    : faults.length ? [badge("bad", counted(faults.length, "fault")), " A run fails for the times concerned."] : [badge("good", "No faults"), " The inputs fit together."];
  return section("findings", "Faults and notes", el("p", {}, state), faults.length > 0 && faultsSheet("faults-table", faults),
    remarks.length > 0 && sheet("notes-table", "Notes", [["Note", (text) => text, (text) => el("span", { class: "light" }, text)]], remarks));
}

function networkSection({ buses, units, branches, links, storage = [] }, ties) {
  if (!buses.length) return section("network", "What was understood", soft("No network has been uploaded."));
  const names = new Map(buses.map((bus) => [bus.id, bus.name ?? String(bus.id)]));
  const sizes = [`${figure(buses.length, 0)} ${buses.length === 1 ? "bus" : "buses"}`, `${figure(branches.length, 0)} ${branches.length === 1 ? "branch" : "branches"}`,
    counted(units.length, "unit"), counted(storage.length, "storage unit"), counted(links.length, "HVDC link"), counted(ties.length, "tie")];
  const folded = (id, name, columns, items, open) => items.length > 0 && el("details", { open }, el("summary", {}, name), sheet(id, name, columns, items));
  const [id, name, bus] = [["Id", (one) => one.id], ["~Name", (one) => one.name], ["~Bus", (one) => names.get(one.bus) ?? one.bus]];
  const ends = [["From", (one) => names.get(one.from_bus)], ["To", (one) => names.get(one.to_bus)]];
  return section("network", "What was understood", el("p", {}, `${sizes.join(", ")}.`),
    folded("ties-table", "Ties", [id, ["Bus", bus[1]], ["Neighbour", (one) => one.neighbour, (text) => text ?? "whoever has the other half"], ["#Rating, MW", (one) => one.line?.rating_mw]], ties, true),
    folded("units-table", "Units", [id, name, ["Kind", (one) => one.kind], bus, ["#Min, MW", (one) => one.min_mw], ["#Max, MW", (one) => one.max_mw],
      ["#~Ramp up, MW a minute", (one) => one.ramp_up_mw_per_min]], units),
    folded("storage-table", "Storage units", [id, name, bus, ["#Charge, MW", (one) => one.charge_mw], ["#Discharge, MW", (one) => one.discharge_mw], ["#Energy, MWh", (one) => one.energy_mwh]], storage),
    folded("branches-table", "Branches", [id, name, ...ends, ["#Rating, MW", (one) => one.rating_mw], ["#~Emergency, MW", (one) => one.emergency_mw]], branches),
    folded("links-table", "HVDC links", [id, ...ends, ["#Min, MW", (one) => one.min_mw], ["#Max, MW", (one) => one.max_mw]], links),
    folded("buses-table", "Buses", [id, ["Name", name[1]], ["#Own load, MW", (one) => one.load_mw]], buses));
}

async function forecastView({ horizon, faults }) {
  if (faults.length) return soft("These times have faults; see above.");
  const totals = (series) => ask(`forecasts/totals?${query({ ...horizon, series })}`);
  const sums = await totals();
  const lines = [["Load", sums.load_mw], ["Renewables available", sums.renewables_mw], ...sums.inflow_mw.some(Boolean) ? [["Inflow", sums.inflow_mw]] : []];
  const single = async (at) => overTime("series-chart", `The series ${sums.series[at]}`, horizon, "MW",
    [steps(sums.series[at], (await totals(sums.series[at])).series_mw)], { height: 240, showlegend: false });
  const columns = lines.map(([name, mw]) => [`#${name}, MW`, (t) => mw[t]]);
  return [
    overTime("forecast-chart", "The region's load and renewable power over time", horizon, "MW", lines.map(([name, mw], at) => steps(name, mw, at))),
    el("details", {}, el("summary", {}, "The totals as a table"),
      sheet("forecast-table", "Forecast totals", [["Start", (t) => new Date(startOf(horizon, t)).toISOString(), AS.time], ...columns], periodsOf(horizon))),
    sums.series.length > 0 && oneOf("series", `One of the ${figure(sums.series.length, 0)} series`, sums.series, single),
  ];
}

const forecastsSection = (horizons) => section("forecasts", "Forecasts", horizons.length
  ? oneOf("forecast-horizon", "Horizon", horizons.map((one) => horizonText(one.horizon)), (at) => forecastView(horizons[at]))
  : soft("They are shown once the network, the ties and a forecast are there."));

function inputsPage() {
  const [findings, understood, forecasts] = Array.from({ length: 3 }, () => el("div", { class: "stack" }));
  const [found, networked, forecast, outaged, listed] = Array.from({ length: 5 }, whenChanged);
  let [known, ids] = [null, []];
  const outages = outagesEditor(() => ids, refresh);
  const contingencies = contingenciesEditor(refresh);

  /** Every change is in the audit trail, so the large inputs are fetched only when that has grown. */
  async function refresh() {
    const [status, { total }] = await Promise.all([ask("status"), ask("audit?limit=1")]);
    found([status.missing, status.horizons, status.notes, status.dropped, status.warnings], () => show(findings, findingsSection(status)));
    if (total === known) return 3000;
    const [network, { ties }, held, losses, { items: trail }] = await Promise.all([
      status.missing.includes("network") ? NO_NETWORK : ask("network"), status.missing.includes("ties") ? { ties: [] } : ask("ties"),
      ask("outages"), ask("contingencies"), ask("audit?limit=200"),
    ]);
    known = total;
    ids = [...network.units, ...network.storage ?? [], ...network.branches, ...network.links, ...ties].map((one) => one.id);
    networked([network, ties], () => show(understood, networkSection(network, ties)));
    forecast([status.horizons, trail.find((one) => ["uploaded", "patched"].includes(one.action))], () => show(forecasts, forecastsSection(status.horizons)));
    outaged(held, () => outages.draw(held.outages));
    listed(losses, () => contingencies.draw(losses));
    return 3000;
  }

  return { nodes: [el("h1", {}, "Inputs"), uploadSection(refresh), findings, understood, forecasts, outages.node, contingencies.node], tasks: [refresh] };
}
