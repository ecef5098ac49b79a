// Now and next: what is in force, what is in doubt, offers to approve, and why there is no dispatch.
"use strict";

const STEPS = { publication: "publish its vertices", refinement: "refine its vertices", schedule: "follow an offer" };

function inputsCard(status) {
  const link = el("a", { href: "#/inputs" }, "Go to the inputs");
  if (status.missing.length) return card("inputs-state", "Inputs", badge("warn", "Incomplete"), soft(`Missing: ${status.missing.join(", ")}. `, link));
  const latest = `The latest forecast is for ${horizonText(status.horizons[0].horizon)}. `;
  return card("inputs-state", "Inputs", status.ready ? badge("good", "Ready") : badge("bad", "They do not fit together"), soft(latest, link));
}

function doubtCard(periods, schedules, standing = {}) {
  const title = "Can you rely on it?";
  const doubted = stretchesOf(periods).filter((one) => one.doubt);
  if (standing.obstacle) {
    return card("doubt", title, badge("bad", "It cannot be followed"), soft(`From ${moment(standing.obstacle.start)}. The desk sees that you ask for a new run.`));
  }
  const undecided = schedules.filter((one) => one.state === "offered" && !awaits(one));
  if (doubted.length || undecided.length) {
    const times = few((doubted.length ? doubted.map(spanText) : undecided.map((one) => horizonText(one.horizon))), 2);
    return card("doubt", title, badge("warn", "In doubt"), soft(`No decision has come for an offer: ${times}. If this lasts, call the desk.`));
  }
  if (standing.unchecked) return card("doubt", title, badge("warn", "Not checked"), soft(standing.unchecked));
  return card("doubt", title, periods.length ? badge("good", "Nothing is in doubt") : "–",
    standing.outdated?.length > 0 && soft("Your inputs have changed since the dispatch was made, but its flows can still be followed."));
}

function offerSection(offer, changes, at) {
  const decide = (action) => acting(async () => {
    await ask(`${schedulePath(offer.id)}/approval`, { method: "POST", body: { action } });
    route();
    announce(action === "accept" ? "You have accepted the offer." : "You have declined the offer.");
  });
  const deadline = offer.schedule.decide_by ? ` Decide by ${moment(offer.schedule.decide_by)}.` : "";
  return toned("warn", section(`offer-${at}`, "An offer awaits your approval",
    el("p", {}, `${horizonText(offer.horizon)}. Your region would curtail ${amount(offer.curtailment_mwh, "MWh")}.${deadline} `, dispatchLink(offer.id, "See its dispatch"), "."),
    row(button("Accept", decide("accept"), { id: `accept-${at}`, class: "primary" }), button("Decline", decide("decline"), { id: `decline-${at}` })),
    soft("If you decline, the run fails for all regions, and the schedules in force stay."),
    el("h3", {}, "What it changes"), changesView(`offer-${at}`, changes, "Import")));
}

/** Refusals from before the latest commit are folded away. */
function whySection({ refusals, in_force: standing }, schedules) {
  const settled = Math.max(0, ...schedules.filter((one) => ["committed", "superseded"].includes(one.state)).map((one) => Date.parse(one.decided_at)));
  const told = (one) => [
    el("h3", {}, `${moment(one.refused_at)}: the region could not ${STEPS[one.step]}`), one.horizon && soft(horizonText(one.horizon)), el("pre", {}, one.detail),
  ];
  const [fresh, old] = [true, false].map((isNew) => refusals.filter((one) => (Date.parse(one.refused_at) > settled) === isNew));
  const obstacle = standing?.obstacle;
  if (!obstacle && !refusals.length) return null;
  const folded = [...fresh.slice(1), ...old];
  return toned(obstacle || fresh.length ? "bad" : "", section("why", obstacle || fresh.length ? "Why there is no dispatch" : "Earlier refusals",
    obstacle && [el("h3", {}, `The schedule in force cannot be followed from ${moment(obstacle.start)}`), el("pre", {}, obstacle.detail)],
    fresh.slice(0, 1).map(told),
    folded.length > 0 && el("details", {}, el("summary", {}, counted(folded.length, "earlier refusal")), folded.map(told)),
    soft("Only you see these words. Their times are in UTC.")));
}

function flowsView(periods) {
  const ties = [...new Set(periods.flatMap((one) => Object.keys(one.import_mw)))];
  const valueIn = (period, tie) => (period && Object.hasOwn(period.import_mw, tie) ? period.import_mw[tie] : null);
  const column = (period) => [`#${spanText(period)}`, (tie) => valueIn(period, tie), (mw) => (mw == null ? "–" : signed(mw))];
  const [start, length] = [Date.parse(periods[0].start), Date.parse(periods.at(-1).end) - Date.parse(periods[0].start)];
  const axisOf = { start: periods[0].start, period_minutes: 60, periods: Math.ceil(length / 60 / MINUTE) };
  const drawn = (at) => {
    const points = periods.flatMap((one, t) => [one.start, one.end, ...periods[t + 1]?.start === one.end ? [] : [null]]
      .map((time) => (time ? [(Date.parse(time) - start) / 60 / MINUTE, valueIn(one, ties[at])] : [null, null])));
    const trace = { ...steps(ties[at], []), x: points.map(([x]) => x), y: points.map(([, y]) => y) };
    return overTime("imports-chart", `The import on tie ${ties[at]} over time`, axisOf, "Import (MW)", [trace], { height: 260, showlegend: false });
  };
  const whole = acting(() => download(`timeline?${query({ ...shownSpan(), format: "csv" })}`, "timeline.csv"));
  return [
    soft("A positive flow comes into your region."),
    ties.length > 0 && el("div", { class: "columns" },
      sheet("imports-table", "Flows in force", [["Tie", (tie) => tie], ...periods.slice(0, 2).map(column)], ties),
      el("div", {}, oneOf("imports-tie", "Show tie", ties, drawn))),
    row(button("Download every period, with the units' outputs", whole, { id: "timeline-download" })),
  ];
}

function nowPage() {
  const [cards, offers, why, flows, stretches] = ["cards", "stack", "stack", "stack", ""].map((kind) => el("div", { class: kind }));
  const [carded, offered, explained, flowing, stretched] = Array.from({ length: 5 }, whenChanged);
  let [timeline, waiting] = [{}, { views: [] }];

  async function refresh() {
    const [status, { items: schedules }, span] = await Promise.all([ask("status"), ask("schedules"), shownSpan()]);
    const mark = JSON.stringify([span, schedules]);
    if (timeline.of !== mark) timeline = { of: mark, ...await ask(`timeline?${query({ ...span, outputs: false })}`) };
    const ids = schedules.filter(awaits).map((one) => one.id);
    if (waiting.of !== ids.join()) {
      waiting = { of: ids.join(), views: await Promise.all(ids.map((id) => Promise.all([ask(schedulePath(id)), ask(`${schedulePath(id)}/changes`)]))) };
      if (ids.length) announce("An offer awaits your approval.");
    }
    const { periods } = timeline;
    const latest = schedules.find((one) => one.state === "committed");
    carded([mark, status], () => show(cards, reachCard(timeline, span), doubtCard(periods, schedules, status.in_force), inputsCard(status)));
    offered(waiting.of, () => show(offers, waiting.views.map(([offer, changes], at) => offerSection(offer, changes, at))));
    explained([status.refusals, status.in_force, latest?.id], () => show(why, whySection(status, schedules)));
    flowing(periods, () => show(flows, periods.length > 0 && section("flows", "Flows in force", flowsView(periods))));
    stretched(mark, () => show(stretches, stretchesView(timeline, span, dispatchLink),
      !periods.length && latest && soft("The latest schedule is for ", dispatchLink(latest.id, horizonText(latest.horizon)), ".")));
    return 2000;
  }

  return { nodes: [el("h1", {}, "Now and next"), cards, offers, why, flows, section("in-force", "Where they come from", stretches, fromForm())], tasks: [refresh] };
}
