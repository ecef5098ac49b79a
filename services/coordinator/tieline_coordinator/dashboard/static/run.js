// A run that has a schedule. The dashboard and the report both show this.
"use strict";

const viewed = { run: null, period: 0 };

function scheduleView(run, publications, ...more) {
  const ties = tiesOf(run);
  const [flows, polytope] = [el("div", { class: "columns" }), polytopeSection(run, publications)];
  const draw = (period) => {
    show(flows, periodFlows(ties, period));
    polytope.draw(period);
  };
  if (viewed.run !== run.id) Object.assign(viewed, { run: run.id, period: ties[0]?.bound[0] ?? 0 });
  const note = "Arrows show the net flow. A line is thicker the more its fullest tie is loaded, and dashed at a limit.";
  return [
    el("div", { class: "cards" }, outcomeCard(run), securityCard(run), savingCard(run), limitsCard(run)),
    curtailmentSection(run),
    ties.length > 0 && [
      tiesSection(run, ties),
      el("div", { class: "stack" }, periodSlider(run.horizon, draw), section("flows", "Flows in this period", flows, soft(note)), polytope.node),
    ],
    run.history.length > 0 && roundsSection(run),
    more,
  ];
}

function outcomeCard(run) {
  const method = Object.keys(run.request.methods).length ? "mixed methods" : `the ${run.request.method} method`;
  const cost = run.cost == null ? "" : ` The cost is ${figure(run.cost, 0)}, with any quadratic curves taken as segments.`;
  const { hvdc } = run.schedule;
  const losses = hvdc ? ` The HVDC ties lose ${amount(hvdc.lost_mwh, "MWh")}.` : "";
  const ahead = run.periods_ahead ? ` It can go on for ${counted(run.periods_ahead, "period")} more.` : "";
  return card("outcome", "Schedule", stateOf(run),
    soft(`${counted(run.exchanges, "exchange")} of vertices, by ${method}, minimising ${objectiveOf(run).name}.${cost}${losses}${ahead}`));
}

function curtailmentSection(run) {
  const keys = ["isolated_curtailment_mwh", "promised_curtailment_mwh", "curtailment_mwh"];
  const entries = Object.entries(run.regions);
  const cell = (value) => (value == null ? "–" : figure(value));
  const total = (key) => (entries.every(([, one]) => one[key] != null) ? sum(entries.map(([, one]) => one[key])) : null);
  const rows = entries.map(([name, one]) => [regionName(name), ...keys.map((key) => cell(one[key]))]);
  if (rows.length > 1) rows.push(["Total", ...keys.map((key) => el("b", {}, cell(total(key))))]);
  const headings = ["Region", "#Ties open, MWh", "#Promised, MWh", "#Achieved, MWh"];
  const note = total(keys[0]) == null && soft("A dash: the region does not report it, or cannot stand alone.");
  return section("curtailment", "Curtailment by region", el("div", { class: "columns" },
    curtailmentChart(run), el("div", {}, table("curtailment-table", "Curtailment by region", headings, rows), note)));
}

function tiesSection(run, ties) {
  const detail = el("div");
  const select = (tie) => show(detail,
    el("h3", {}, `Tie ${tie.id}: positive ${direction(tie.from_region, tie.to_region, 1)}`),
    flowChart(run, tie),
    soft(tie.bound.length ? `At its limit: ${spans(run.horizon, tie.bound, 8)}.` : "It never reaches a limit.",
      tie.out.length > 0 && ` Out of service: ${spans(run.horizon, tie.out, 8)}.`,
      tie.ramp_mw_per_min != null && ` Its flow changes by at most ${amount(tie.ramp_mw_per_min, "MW")} a minute.`));
  const choose = (tie) => () => {
    select(tie);
    detail.scrollIntoView({ block: "nearest" });
  };
  const rows = ties.map((tie) => [
    el("button", { class: "link", type: "button", click: choose(tie) }, tie.id),
    `${regionName(tie.from_region)} and ${regionName(tie.to_region)}${tie.kind === "hvdc" ? " (HVDC)" : ""}`,
    sparkline(tie),
    tie.peak == null ? "unrated" : percent(tie.peak),
    `${tie.bound.length} of ${run.horizon.periods}`,
    tie.bound.length ? amount(tie.worth, objectiveOf(run).unit) : "–",
  ]);
  select(ties[0]);
  const headings = ["Tie", "~Between", "~Flow and limits", "#Peak loading", "#Periods at limit", "#One more MW saves"];
  return section("ties", "Ties", table("ties-table", "Ties", headings, rows),
    soft("The saving is an estimate over the whole horizon, from what the last MW is worth. Choose a tie to see its flow."), detail);
}

function periodSlider(horizon, draw) {
  const [text, slider] = [el("output", { id: "period-text" }), el("input", { id: "period", type: "range", min: 0, max: horizon.periods - 1, value: viewed.period })];
  const move = () => {
    viewed.period = Number(slider.value);
    text.textContent = `${moment(startOf(horizon, viewed.period))} (${viewed.period + 1} of ${horizon.periods})`;
    slider.setAttribute("aria-valuetext", text.textContent);
    draw(viewed.period);
  };
  slider.addEventListener("input", move);
  move();
  return el("div", { class: "card period" }, el("label", { for: "period" }, el("span", {}, "Period from ", text), slider));
}

function periodFlows(ties, period) {
  const rows = [...ties].sort((a, b) => b.loading[period] - a.loading[period]).map((tie) => {
    const [mw, loading] = [tie.flow[period], tie.loading[period]];
    const state = tie.out.includes(period) ? badge("soft", "Out of service")
      : tie.bound.includes(period) ? badge("warn", "At limit") : loading == null ? "unrated" : percent(loading);
    return [tie.id, amount(Math.abs(mw), "MW"), direction(tie.from_region, tie.to_region, mw), state];
  });
  return [diagram(ties, period), table("flows-table", "Flows in this period", ["Tie", "#Flow", "Direction", "#Loading"], rows)];
}

function roundsSection(run) {
  const { unit } = objectiveOf(run);
  const rows = run.history.map(({ promised, lower_bound: bound, unmatched_mw: unmatched }, at) => [
    at + 1,
    promised == null ? `${amount(unmatched, "MW")} unmatched` : amount(promised, unit),
    amount(bound, unit),
    promised == null || bound == null ? "–" : amount(promised - bound, unit),
  ]);
  const figures = table("rounds-table", "The gap by exchange", ["Exchange", "#Promised", "#Lower bound", "#Gap"], rows);
  const body = run.history.length > 1 && run.history.some((one) => one.promised != null)
    ? [el("div", { class: "columns" }, gapChart(run), figures), soft("No schedule can do better than the lower bound, so the gap is the most that is left to gain.")]
    : [figures, run.history.length === 1 && soft("One exchange gives no lower bound. Further rounds show how much is left to gain.")];
  return section("rounds", "Gap per round", body);
}
