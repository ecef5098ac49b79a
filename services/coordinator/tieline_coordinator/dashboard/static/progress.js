// A run's page: its progress while it lasts, then its schedule or its failure.
"use strict";

const STAGES = { queued: "Queued", preparing: "Preparing", collecting: "Collecting vertices", solving: "Solving", offering: "Offering", committing: "Committing" };
const REGION_STAGES = {
  waiting: ["soft", "Waiting"], publishing: ["busy", "Finding vertices"], published: ["good", "Published"],
  redispatching: ["busy", "Redispatching"], accepted: ["good", "Accepted"], committed: ["good", "Committed"],
  approving: ["warn", "Awaiting its operator"], withdrawn: ["soft", "Withdrawn"], failed: ["bad", "Failed"],
};

const runLink = (id, text = `run ${id.slice(0, 8)}`) => el("a", { href: `#/runs/${encodeURIComponent(id)}` }, text);

function progressSection(run) {
  const now = Object.keys(STAGES).indexOf(run.stage);
  const steps = Object.values(STAGES).map((name, at) =>
    el("li", { "aria-current": at === now && "step" }, at > now ? name : badge(at < now ? "good" : "busy", name)));
  const rows = Object.entries(run.regions).map(([name, one]) =>
    [regionName(name), badge(...REGION_STAGES[one.stage] ?? ["soft", one.stage]), figure(one.vertices, 0)]);
  const cancel = acting(() => ask(`${runPath(run.id)}/cancel`, { method: "POST" }));
  const cancellable = session.me.role === "admin" && !run.decided_at;
  return section("progress", ["Progress of ", runLink(run.id)],
    soft(horizonText(run.horizon), run.exchanges > 1 && ` · exchange ${run.exchanges}`,
      run.solving && ` · LP ${run.solving.lp} is about ${percent(run.solving.share)} done`),
    el("ol", { class: "steps" }, steps),
    table("progress-table", "Progress by region", ["Region", "Stage", "#Vertices"], rows),
    cancellable && el("div", { class: "row" }, el("button", { id: "cancel", type: "button", click: cancel }, "Cancel this run")));
}

function notices(run) {
  const silent = run.unconfirmed.map(regionName).join(", ");
  const decision = run.state === "failed" ? "withdrawal" : "commit";
  return [
    run.remaining && ["Later runs, the first being ", runLink(run.superseded_by), `, have replaced a part of this schedule. It is in force only from ${run.remaining.map(spanText).join(", and from ")}.`],
    run.superseded_by && !run.remaining && ["Do not act on this schedule: ", runLink(run.superseded_by), " has replaced it."],
    silent && `Not yet confirmed by: ${silent}. The ${decision} is sent again until it is; if this lasts, call the operators.`,
    ...run.warnings,
  ].filter(Boolean).map((text) => el("p", { class: "banner warn" }, text));
}

function downloads(run) {
  const one = (by, format) => button(`By ${by}, ${format.toUpperCase()}`,
    acting(() => download(`${runPath(run.id)}/schedule?${query({ by, format })}`, `schedule-${run.id}-by-${by}.${format}`)));
  const buttons = ["tie", "interface"].flatMap((by) => ["csv", "json"].map((format) => one(by, format)));
  return section("downloads", "Download the schedule", el("div", { class: "row" }, buttons), soft("Times in the files are UTC."));
}

function runPage(id) {
  const [heading, live, result] = [el("div"), el("div", { class: "stack" }), el("div", { class: "stack" })];
  const publications = (run) => (region, period) => publicationsOf(run, region, period).catch(() => null);
  const [head, body] = [whenChanged(), whenChanged()];
  let changes;
  const changed = () => section("changes", "Change against the schedule before",
    changes.earlier.length ? changesView("changes", changes, "Flow") : soft("No schedule was in force in these times."));
  async function refresh() {
    const run = await ask(runPath(id));
    if (run.schedule && !run.failure) changes ??= await ask(`${runPath(id)}/changes`);
    head(run, () => {
      show(heading, el("p", {}, el("a", { id: "back", href: "#/" }, "← Overview")), el("h1", {}, horizonText(run.horizon)),
        soft(`Run ${run.id}, started ${moment(run.created_at)}`));
      show(live, notices(run), !finished(run) && progressSection(run));
      announce(`The run is ${stateOf(run).lastChild.textContent.toLowerCase()}.`);
    });
    body([run.state, run.superseded_by, run.remaining, Boolean(run.schedule)], () => show(result,
      run.failure ? failureView(run) : run.schedule && scheduleView(run, publications(run), changed(), downloads(run))));
    return finished(run) ? 5000 : 400;
  }
  return { nodes: [heading, live, result], tasks: [refresh] };
}
