// The overview: whether tomorrow is scheduled, the regions, recent runs, and the form.
"use strict";

const RUNS_SHOWN = 15;
const HEALTH = { ready: ["good", "Ready"], "no-forecast": ["warn", "No forecast"], unreachable: ["bad", "No answer"], failing: ["bad", "Failing"] };

/** The start of each five minutes of tomorrow, in the chosen zone. */
function tomorrow() {
  const step = 5 * MINUTE;
  const now = Math.floor(Date.now() / step) * step;
  const slots = Array.from({ length: 51 * 12 }, (_, at) => now + at * step);
  const days = slots.map(dayOf);
  const next = days.find((day) => day !== days[0]);
  return slots.filter((_, at) => days[at] === next);
}

const covers = (run, time) => startOf(run.horizon, 0) <= time && time < endOf(run.horizon);

function tomorrowCard(slots, committed, latest) {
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
  return card("tomorrow", title, badge("good", "Scheduled"), by, failed);
}

function runsSection(runs) {
  const curtailed = (run) => (run.state === "completed" ? sum(Object.values(run.regions).map((one) => one.curtailment_mwh)) : null);
  const rows = runs.map((run) => [
    fill(runLink(run.id, moment(run.created_at)), { id: `run-${run.id}` }, []), stateOf(run), horizonText(run.horizon),
    run.request.method, run.exchanges, amount(curtailed(run), "MWh"),
  ]);
  const headings = ["Started", "State", "~Horizon", "~Method", "#~Exchanges", "#Curtailed"];
  return section("runs", "Recent runs", rows.length ? table("runs-table", "Recent runs", headings, rows) : soft("There has been no run yet."));
}

function regionsSection(regions) {
  const troubledFirst = (a, b) => (a.state === "ready") - (b.state === "ready");
  const rows = [...regions].sort(troubledFirst).map((one) =>
    [regionName(one.name), badge(...HEALTH[one.state]), one.detail ?? (one.horizons[0] ? horizonText(one.horizons[0]) : "–")]);
  return section("regions", "Regions", rows.length
    ? table("regions-table", "Regions", ["Region", "Agent", "Latest forecast, or fault"], rows)
    : soft("No region is registered. Send the register to PUT /v1/register."));
}

function overviewPage() {
  const [cards, live, health, list] = ["cards", "stack", "stack", "stack"].map((kind) => el("div", { class: kind }));
  const form = session.me.role === "admin" && startForm();
  const [top, active, recent, healthy] = [whenChanged(), whenChanged(), whenChanged(), whenChanged()];
  let featured = null;

  async function refreshRuns() {
    const [{ items: runs }, { items: committed }] = await Promise.all([ask(`runs?limit=${RUNS_SHOWN}`), ask("runs?committed=true")]);
    const slots = tomorrow();
    const next = committed.find((run) => slots.some((time) => covers(run, time)));
    const wanted = next ?? committed[0];
    if (wanted?.id !== featured?.id) featured = wanted && await ask(runPath(wanted.id));
    top([slots[0], committed, runs[0]?.failure], () => show(cards, tomorrowCard(slots, committed, runs[0]),
      featured && [savingCard(featured, next ? "What it saves" : "What the latest schedule saves"), limitsCard(featured)]));
    const running = runs.findLast((run) => !finished(run) && !run.decided_at) ?? runs.find((run) => !finished(run));
    active(running, () => show(live, running && [notices(running), progressSection(running)]));
    recent(runs, () => show(list, runsSection(runs)));
    return running ? 500 : 3000;
  }

  async function refreshRegions() {
    const { items: regions } = await ask("regions");
    healthy(regions, () => {
      show(health, regionsSection(regions));
      if (form) form.offer(regions);
    });
    return 10_000;
  }

  show(health, section("regions", "Regions", soft("Asking the agents…")));
  const nodes = [el("h1", {}, "Overview"), cards, live, el("div", { class: "columns" }, form && form.node, health), list];
  return { nodes, tasks: [refreshRuns, refreshRegions] };
}
