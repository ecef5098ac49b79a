// One schedule's dispatch: what the units do, what is curtailed, and how the branches are loaded.
"use strict";

const BRANCHES_SHOWN = 25;
const KINDS_SHOWN = 7;
const TABLES = { output_mw: "Outputs", curtailment_mw: "Curtailment", import_mw: "Imports", stored_mwh: "Stored energy", flow_mw: "Branch flows", loading: "Branch loadings" };

const added = (series, periods) => series.reduce((total, mw) => total.map((one, t) => one + mw[t]), Array(periods).fill(0));
const largest = (values) => values.reduce((best, one, at) => (one > values[best] ? at : best), 0);

/** Each unit of the dispatch, with what the present network says of it. */
function unitsOf(dispatch, network) {
  const known = new Map([...network.units, ...network.storage ?? []].map((one) => [one.id, one]));
  const [curtailed, stored] = [dispatch.curtailment_mw, dispatch.stored_mwh ?? {}].map((table) => new Map(Object.entries(table)));
  const energy = (mw) => mw && sum(mw) * hoursOf(dispatch.horizon);
  return Object.entries(dispatch.output_mw).map(([id, mw]) => ({
    id, mw, name: known.get(id)?.name, curtailed: curtailed.get(id), stored: stored.get(id), mwh: energy(mw), curtailedMwh: energy(curtailed.get(id)),
    kind: known.get(id)?.kind ?? (stored.has(id) ? "storage" : curtailed.has(id) ? "renewable" : "firm"),
  })).sort((a, b) => b.mwh - a.mwh);
}

function gainCard({ curtailment_mwh: ours, isolated_curtailment_mwh: alone, cost, isolated_cost: aloneCost }) {
  const title = "Gain over open ties";
  if (aloneCost != null) {
    return card("gain", title, `${figure(aloneCost - cost, 0)} in cost`, soft(`Your region's cost is ${figure(cost, 0)}, against ${figure(aloneCost, 0)} with the ties open. Payments for imports are not counted.`));
  }
  if (alone == null) return card("gain", title, "–", soft("With its ties open, your region has no dispatch."));
  return card("gain", title, alone - ours < -NOTHING_MW ? `${amount(ours - alone, "MWh")} more curtailed` : amount(alone - ours, "MWh"),
    soft(`Your region curtails ${amount(ours, "MWh")}, against ${amount(alone, "MWh")} with the ties open.`));
}

function securityCard({ contingencies: losses }) {
  if (!losses) return card("security", "Security", badge("warn", "Intact grid only"), soft("No region lists a contingency."));
  return card("security", "Security", badge("good", "N-1 secure"), soft(`It withstands ${figure(losses.covered.length, 0)} of your listed losses, and those listed elsewhere.`,
    losses.not_covered.length > 0 && ` Not covered, as they split the system or are HVDC: ${few(losses.not_covered.map((one) => one.id), 6)}.`));
}

function kindsSection(dispatch, units) {
  const { horizon } = dispatch;
  const kinds = [...new Set(units.map((one) => one.kind))].map((kind) => {
    const own = units.filter((one) => one.kind === kind);
    return { kind, count: own.length, mw: added(own.map((one) => one.mw), horizon.periods), mwh: sum(own.map((one) => one.mwh)), curtailedMwh: sum(own.map((one) => one.curtailedMwh ?? 0)) };
  }).sort((a, b) => b.mwh - a.mwh);
  const others = kinds.length > KINDS_SHOWN + 1 ? [{ kind: "other kinds", mw: added(kinds.slice(KINDS_SHOWN).map((one) => one.mw), horizon.periods) }] : kinds.slice(KINDS_SHOWN);
  const drawn = [...kinds.slice(0, KINDS_SHOWN), ...others].map((one, style) => ({ ...one, style }));
  const [curtailed, imported] = [dispatch.curtailment_mw, dispatch.import_mw].map((table) => added(Object.values(table), horizon.periods));
  return section("kinds", "By kind of unit", outputChart("dispatch-chart", horizon, drawn, curtailed, { name: "Net import", mw: imported }),
    sheet("kinds-table", "Kinds of unit", [["Kind", (one) => one.kind], ["#Units", (one) => one.count, AS.plain], ["#Output, MWh", (one) => one.mwh], ["#Curtailed, MWh", (one) => one.curtailedMwh]], kinds));
}

function unitsSection(horizon, units) {
  const drawn = (at) => overTime("unit-chart", `The output of ${units[at].id} over time`, horizon, "MW",
    [steps("Output", units[at].mw), ...units[at].curtailed ? [steps("Curtailed", units[at].curtailed, 5)] : []], { height: 260 });
  return section("units", "By unit", sheet("units-table", "Units", [
    ["Unit", (one) => one.id], ["~Name", (one) => one.name], ["~Kind", (one) => one.kind], ["#Output, MWh", (one) => one.mwh],
    ["#~Least, MW", (one) => Math.min(...one.mw)], ["#~Most, MW", (one) => Math.max(...one.mw)], ["#Curtailed, MWh", (one) => one.curtailedMwh],
  ], units), oneOf("unit", "Show unit", units.map((one) => one.id), drawn));
}

function storedSection({ horizon, initial_mwh: initial }, units) {
  const levels = (one) => [initial[one.id], ...one.stored];
  const fullest = [...units].sort((a, b) => Math.max(...b.stored) - Math.max(...a.stored)).slice(0, COLOURS.length);
  const traces = fullest.map((one, at) => {
    const trace = steps(one.id, one.stored, at, { y: levels(one) });
    return { ...trace, line: { ...trace.line, shape: "linear" } };
  });
  return section("stored", "Stored energy", overTime("stored-chart", "Stored energy by unit over time", horizon, "MWh", traces),
    units.length > fullest.length && soft(`The chart shows the ${fullest.length} largest.`),
    sheet("stored-table", "Stored energy", [["Unit", (one) => one.id], ["#At the start, MWh", (one) => levels(one)[0]],
      ["#Most, MWh", (one) => Math.max(...levels(one))], ["#At the end, MWh", (one) => one.stored.at(-1)]], units));
}

function branchesSection({ horizon, loading, flow_mw: flows, contingencies: losses }) {
  const when = (one) => new Date(startOf(horizon, one.period)).toISOString();
  const loaded = ["#Loading, %", (one) => 100 * one.share];
  const intact = Object.entries(loading).map(([id, shares]) => ({ id, period: largest(shares), share: Math.max(...shares) })).sort((a, b) => b.share - a.share);
  const worst = new Map([...losses?.highest ?? []].reverse().map((one) => [JSON.stringify([one.branch, one.lost]), { ...one, share: one.limit_mw ? Math.abs(one.flow_mw) / one.limit_mw : 1 }]));
  return section("branches", "Most loaded branches", el("h3", {}, "In the intact grid"),
    intact.length ? sheet("intact-table", "Most loaded branches", [["Branch", (one) => one.id], loaded, ["#~Flow, MW", (one) => flows[one.id][one.period]], ["When", when, AS.time]], intact)
      : soft("The region has no rated branch."),
    el("h3", {}, "After the loss of a branch or tie"),
    worst.size ? sheet("after-loss-table", "Highest flows after a loss", [
      ["Branch or tie", (one) => one.branch], ["After the loss of", (one) => one.lost, (id) => id ?? el("i", {}, "a line in another region")], loaded,
      ["#~Flow, MW", (one) => one.flow_mw], ["#~Emergency rating, MW", (one) => one.limit_mw], ["When", when, AS.time],
    ], [...worst.values()].sort((a, b) => b.share - a.share)) : soft(losses ? "No listed loss bears on a rated branch here." : "No contingencies are listed."));
}

function filesSection(id, dispatch) {
  const one = (text, table) => button(text, acting(() => download(`${schedulePath(id)}/dispatch?${query({ format: "csv", table })}`, `${table ?? "dispatch"}-${id}.csv`)));
  const filled = Object.entries(TABLES).filter(([table]) => Object.keys(dispatch[table] ?? {}).length);
  return section("files", "Download every period", row(one("The dispatch"), filled.map(([table, text]) => one(text, table))), soft("The files are CSV, and their times are UTC."));
}

function dispatchView(id, dispatch, network) {
  const units = unitsOf(dispatch, network);
  const stores = units.filter((one) => one.stored);
  return [
    (dispatch.warnings ?? []).map((text) => el("p", { class: "banner warn" }, text)),
    units.length > 0 && [kindsSection(dispatch, units), unitsSection(dispatch.horizon, units)],
    stores.length > 0 && storedSection(dispatch, stores), branchesSection(dispatch), filesSection(id, dispatch),
  ];
}

function dispatchPage(asked) {
  const [chooser, cards, body] = ["", "cards", "stack"].map((kind) => el("div", { class: kind }));
  const [chosen, carded] = [whenChanged(), whenChanged()];
  let shown = {};

  async function refresh() {
    const [{ items }, now] = await Promise.all([ask("schedules"), ask("in-force")]);
    const id = asked ?? shown.id ?? (now.schedule ?? items.find((one) => one.state === "committed") ?? items[0])?.id;
    if (!id) {
      chosen(null, () => show(body, section("none", "There is no dispatch yet", soft("The desk starts the runs. If one has failed here, ", el("a", { href: "#/" }, "Now and next"), " says why."))));
      return 3000;
    }
    const schedule = items.find((one) => one.id === id) ?? await ask(schedulePath(id));
    const listed = items.includes(schedule) ? items : [...items, schedule];
    const labels = listed.map((one) => `${horizonText(one.horizon)} · run ${one.id.slice(0, 8)} · ${stateOf(one).lastChild.textContent}`);
    chosen(labels, () => show(chooser, form({ class: "row" }, () => { location.hash = dispatchLink(listed[chooser.querySelector("select").value].id).hash; },
      field("Schedule", choice("schedule", labels, null, listed.indexOf(schedule)), true), el("button", { id: "schedule-show" }, "Show"))));
    if (shown.id !== id) {
      show(body, soft("Loading the dispatch…"));
      const [dispatch, network] = await Promise.all([ask(`${schedulePath(id)}/dispatch?branches=${BRANCHES_SHOWN}`), ask("network")]);
      shown = { id, dispatch };
      show(body, dispatchView(id, dispatch, network));
    }
    const holds = schedule.remaining ? `Follow it only from ${schedule.remaining.map(spanText).join(", and from ")}.` : schedule.state !== "committed" && "Do not act on it.";
    carded(schedule, () => show(cards, card("state", "Schedule", stateOf(schedule), soft(horizonText(schedule.horizon), ". ", holds)), gainCard(shown.dispatch), securityCard(shown.dispatch)));
    return 5000;
  }

  return { nodes: [el("div", {}, el("h1", {}, "Dispatch"), chooser), cards, body], tasks: [refresh] };
}
