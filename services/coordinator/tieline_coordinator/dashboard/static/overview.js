// The overview: what is in force, whether tomorrow is scheduled, the regions, recent runs, and the form.
"use strict";

const RUNS_SHOWN = 15;
const HEALTH = { ready: ["good", "Ready"], "no-forecast": ["warn", "No forecast"], "not-ready": ["warn", "Inputs do not fit"], unreachable: ["bad", "No answer"], failing: ["bad", "Failing"] };

/** The start of each five minutes of tomorrow, in the chosen zone. */
function tomorrow() {
  const step = 5 * MINUTE;
  const now = Math.floor(Date.now() / step) * step;
  const slots = Array.from({ length: 51 * 12 }, (_, at) => now + at * step);
  const days = slots.map(dayOf);
  const next = days.find((day) => day !== days[0]);
  return slots.filter((_, at) => days[at] === next);
}

/** A run is in force throughout its horizon, unless a later one has replaced some or all of it. */
function covers(run, time) {
  if (!run.superseded_by) return startOf(run.horizon, 0) <= time && time < endOf(run.horizon);
  return (run.remaining ?? []).some(({ start, end }) => Date.parse(start) <= time && time < Date.parse(end));
}

/** Tomorrow in hours, or in half hours if the clocks change by that. */
function tomorrowQuery(slots) {
  const minutes = slots.length % 12 ? 30 : 60;
  return new URLSearchParams({ start: new Date(slots[0]).toISOString(), period_minutes: minutes, periods: 5 * slots.length / minutes });
}

function tomorrowCard(slots, committed, latest, asking) {
  const open = slots.flatMap((time, at) => (committed.some((run) => covers(run, time)) ? [] : [at]));
  const runs = committed.filter((run) => slots.some((time) => covers(run, time)));
  const title = `Tomorrow, ${dayOf(slots[0])} (${clock.zone})`;
  const failed = latest?.failure && latest.failure.code !== "cancelled" && soft("The latest run failed: ", runLink(latest.id, "see why"), ".");
  const by = soft("By ", runs.map((run, at) => [at ? ", " : "", runLink(run.id)]), ".");
  const silent = runs.flatMap((run) => run.unconfirmed).map(regionName);
  if (!runs.length) {
    const last = committed[0] ? ["The latest schedule is for ", runLink(committed[0].id, moment(committed[0].horizon.start)), "."] : "No schedule is committed.";
    return card("tomorrow", title, badge("warn", "Not scheduled"), soft(last), failed);
  }
  if (open.length) {
    const day = { start: new Date(slots[0]).toISOString(), period_minutes: 5, periods: slots.length };
    return card("tomorrow", title, badge("warn", "Partly scheduled"), soft(`Open: ${spans(day, open)}.`), by, failed);
  }
  if (silent.length) return card("tomorrow", title, badge("warn", "Not yet confirmed"), soft(`Waiting for ${few(silent)}.`), by);
  if (asking.length) return card("tomorrow", title, badge("warn", "Scheduled"), by, soft(`A new run is asked for by ${few(asking)}.`), failed);
  return card("tomorrow", title, badge("good", "Scheduled"), by, failed);
}

/** They describe one run. If others share its day, each card says so. */
function featuredCards(run, isTomorrows, sharesDay) {
  const cards = [securityCard(run), savingCard(run, isTomorrows ? "What it saves" : "What the latest schedule saves"), limitsCard(run)];
  if (sharesDay) for (const one of cards) one.append(soft("Of ", runLink(run.id), ` alone: ${horizonText(run.horizon)}.`));
  return cards;
}

function runsSection(runs) {
  const curtailed = (run) => (run.state === "completed" ? sum(Object.values(run.regions).map((one) => one.curtailment_mwh)) : null);
  const rows = runs.map((run) => [
    runLink(run.id, moment(run.created_at)), stateOf(run), horizonText(run.horizon),
    run.state === "completed" ? (lossesOf(run) ? "N-1" : "Intact only") : "–", run.request.method, run.exchanges, amount(curtailed(run), "MWh"),
  ]);
  const headings = ["Started", "State", "~Horizon", "~Security", "~Method", "#~Exchanges", "#Curtailed"];
  return section("runs", "Recent runs", rows.length ? table("runs-table", "Recent runs", headings, rows) : soft("There has been no run yet."));
}

function regionsSection(regions) {
  const calm = (one) => one.state === "ready" && !one.asks_for_run;
  const troubledFirst = (a, b) => calm(a) - calm(b);
  const rows = [...regions].sort(troubledFirst).map((one) =>
    [regionName(one.name), [badge(...HEALTH[one.state]), one.asks_for_run && el("div", {}, badge("bad", "Asks for a new run"))],
      one.detail ?? (one.horizons[0] ? horizonText(one.horizons[0]) : "–")]);
  return section("regions", "Regions", rows.length
    ? table("regions-table", "Regions", ["Region", "For tomorrow", "Latest forecast, or fault"], rows)
    : soft("No region is registered. Add them on the ", el("a", { href: "#/register" }, "register's page"), "."));
}

function overviewPage() {
  const [cards, live, health, list] = ["cards", "stack", "stack", "stack"].map((kind) => el("div", { class: kind }));
  const [state, inForce, timetabled] = [el("div", { class: "cards" }), el("div"), el("div", { class: "stack" })];
  const [starter, isDesk] = [session.me.role === "admin" && startForm(), session.me.role !== "region"];
  const [stated, timed, listed] = [whenChanged(), whenChanged(), whenChanged()];
  const round = { appointments: [], next: null, regions: [] };
  const [top, active, recent, healthy] = [whenChanged(), whenChanged(), whenChanged(), whenChanged()];
  let [featured, timeline, asking] = [null, {}, []];

  async function refreshRuns() {
    const [{ items: runs }, { items: committed }] = await Promise.all([ask(`runs?limit=${RUNS_SHOWN}`), ask("runs?in_force=true&limit=200")]);
    const slots = tomorrow();
    const [next, ...others] = committed.filter((run) => slots.some((time) => covers(run, time)));
    const wanted = next ?? committed[0];
    if (wanted?.id !== featured?.id) featured = wanted && await ask(runPath(wanted.id));
    top([slots[0], committed, runs[0]?.failure, asking], () => show(cards, tomorrowCard(slots, committed, runs[0], asking),
      featured && featuredCards(featured, Boolean(next), others.length > 0)));
    const running = runs.findLast((run) => !finished(run) && !run.decided_at) ?? runs.find((run) => !finished(run));
    active(running, () => show(live, running && [notices(running), progressSection(running)]));
    recent(runs, () => show(list, runsSection(runs)));
    const span = shownSpan();
    const wantedTimeline = JSON.stringify([span, committed]);
    if (timeline.of !== wantedTimeline) timeline = { of: wantedTimeline, ...await ask(`timeline?${query(span)}`) };
    timed(timeline.of, () => show(inForce, stretchesView(timeline, span, runLink)));
    stated([timeline.of, runs, round], () => show(state, reachCard(timeline, span),
      round.next && nextRunCard(round.next, round.regions), awaitedCard(runs, round.appointments)));
    return running ? 500 : 3000;
  }

  async function refreshRound() {
    const [timetable, { items: appointments }] = await Promise.all([ask("timetable"), ask("timetable/appointments")]);
    listed([timetable, appointments], () => show(timetabled, timetableSection(timetable, appointments)));
    const next = nextOf(appointments);
    Object.assign(round, { appointments, next, regions: next ? (await ask(`regions?${query(next.next_horizon)}`)).items : [] });
    return 10_000;
  }

  async function refreshRegions() {
    const { items: regions } = await ask(`regions?${tomorrowQuery(tomorrow())}`);
    asking = regions.filter((one) => one.asks_for_run).map((one) => regionName(one.name));
    healthy(regions, () => {
      show(health, regionsSection(regions));
      if (starter) starter.offer(regions);
    });
    return 10_000;
  }

  show(health, section("regions", "Regions", soft("Asking the agents…")));
  const nodes = [el("h1", {}, "Overview"), state, cards, live, section("in-force", "In force", inForce, fromForm()),
    el("div", { class: "columns" }, starter && starter.node, health), timetabled, list];
  return { nodes, tasks: [refreshRuns, refreshRegions, ...isDesk ? [refreshRound] : []] };
}
