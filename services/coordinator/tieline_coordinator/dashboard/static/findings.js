// What a run saves and what holds it back, worked out from its record.
"use strict";

const AT_LIMIT_MW = 0.01;

/** What the run minimises, and its unit. */
const objectiveOf = (run) => (run.request.objective.kind === "cost"
  ? { name: "cost", unit: "in cost", rate: "per hour" }
  : { name: "curtailment", unit: "MWh", rate: "MW" });

function stateOf(run) {
  if (run.remaining) return badge("good", "Partly in force");
  if (run.superseded_by) return badge("soft", "Superseded");
  if (run.state === "completed") return badge("good", "Committed");
  if (run.failure?.code === "cancelled") return badge("soft", "Cancelled");
  if (run.state === "failed") return badge("bad", "Failed");
  if (Object.values(run.regions).some((one) => one.stage === "approving")) return badge("warn", "Awaiting approval");
  return badge("busy", run.stage[0].toUpperCase() + run.stage.slice(1));
}

/** The limit that outages set on a tie in a period. Zero is out of service. */
function capOf({ horizon, schedule }, tie, period) {
  const holds = (one) => one.element === tie.id
    && Date.parse(one.start) < startOf(horizon, period + 1) && startOf(horizon, period) < Date.parse(one.end);
  return Math.min(...(schedule.tie_outages ?? []).filter(holds).map((one) => one.max_mw ?? 0));
}

/** Each tie with its flows and limits by period: the most valuable first, then the most loaded. */
function tiesOf(run) {
  const { ties, flow_mw: flows, worth_per_mw: worths } = run.schedule;
  return ties.map((tie) => {
    const rating = tie.rating_mw ?? Infinity;
    const flow = flows[tie.id];
    const caps = flow.map((_, t) => capOf(run, tie, t));
    const within = (mw) => caps.map((cap) => Math.max(-cap, Math.min(cap, mw)));
    const least = within(Math.max(-rating, tie.min_flow_mw ?? -Infinity));
    const most = within(Math.min(rating, tie.max_flow_mw ?? Infinity));
    const out = periodsOf(run.horizon).filter((t) => caps[t] === 0);
    const loading = flow.map((mw, t) => {
      const limit = mw >= 0 ? most[t] : least[t];
      return Number.isFinite(limit) ? (limit ? Math.abs(mw / limit) : 0) : null;
    });
    const known = worths && Object.hasOwn(worths, tie.id) ? worths[tie.id] : [];
    const binds = (t) => Math.min(most[t] - flow[t], flow[t] - least[t]) < AT_LIMIT_MW
      && (Math.abs(flow[t]) >= AT_LIMIT_MW || known[t] > 0);
    const bound = periodsOf(run.horizon).filter(binds);
    const worth = known.length && bound.every((t) => known[t] != null) ? sum(known.map((one) => one ?? 0)) : null;
    const peak = loading.some((one) => one != null) ? Math.max(...loading) : null;
    return { ...tie, least, most, out, flow, loading, peak, bound, worth };
  }).sort((a, b) => (b.worth ?? 0) - (a.worth ?? 0) || b.bound.length - a.bound.length || b.peak - a.peak);
}

function savingCard(run, title = "What it saves") {
  const results = Object.values(run.regions);
  const told = results.filter((one) => one.isolated_curtailment_mwh != null);
  const curtailed = amount(sum(results.map((one) => one.curtailment_mwh ?? 0)), "MWh");
  if (!told.length) {
    return card("saving", title, "Not reported",
      soft(`${curtailed} is curtailed. No region reports what it would curtail with its ties open.`));
  }
  const open = sum(told.map((one) => one.isolated_curtailment_mwh));
  const saved = open - sum(told.map((one) => one.curtailment_mwh));
  const against = told.length === results.length
    ? `${curtailed} is curtailed, against ${amount(open, "MWh")} with the ties open.`
    : `In the ${told.length} of ${results.length} regions that report their figure with open ties. In all, ${curtailed} is curtailed.`;
  const cost = run.cost == null ? "" : " The run minimised cost, not curtailment.";
  return card("saving", title, saved < -0.05 ? `${amount(-saved, "MWh")} more curtailed` : amount(saved, "MWh"), soft(against, cost));
}

function limitsCard(run) {
  const title = "What holds it back";
  const bound = tiesOf(run).filter((tie) => tie.bound.length);
  const [first] = bound;
  if (!first) {
    return card("held", title, "No tie at its limit", soft("What is still curtailed is held back inside the regions."));
  }
  const worth = first.worth == null ? "" : ` One more MW would save about ${amount(first.worth, objectiveOf(run).unit)}.`;
  const others = bound.length > 1 ? ` Also at a limit: ${few(bound.slice(1).map((tie) => tie.id), 3)}.` : "";
  const ends = `${regionName(first.from_region)} and ${regionName(first.to_region)}`;
  return card("held", title, `Tie ${first.id}`,
    soft(`Between ${ends}, at its limit in ${first.bound.length} of ${run.horizon.periods} periods.${worth}${others}`));
}

/** A region's token sees only its own counts. */
const lossesOf = (run) => run.contingencies ?? Object.values(run.regions).find((one) => one.contingencies)?.contingencies;

function securityCard(run) {
  const losses = lossesOf(run);
  if (!losses) {
    return card("security", "Security", badge("warn", "Intact grid only"),
      soft("No contingencies are listed, so the loss of a branch or tie may overload others."));
  }
  const left = losses.not_covered ? ` Not covered: ${figure(losses.not_covered, 0)} that would split the system, or are HVDC.` : "";
  const listing = Object.entries(run.regions).filter(([, one]) => one.contingencies?.covered === 0).map(([name]) => regionName(name));
  const none = run.contingencies && listing.length ? ` None of them is in ${few(listing)}.` : "";
  return card("security", "Security", badge("good", "N-1 secure"),
    soft(`It withstands ${figure(losses.covered, 0)} listed ${losses.covered === 1 ? "loss" : "losses"} of a branch or tie`,
      run.contingencies ? "." : " in this region, and those listed elsewhere.", none, left));
}
