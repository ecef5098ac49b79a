// The daily round: the timetable, who is ready for its next run, and who is awaited.
"use strict";

const OUTCOMES = {
  new: ["soft", "Not yet due"], waiting: ["warn", "Waiting"], started: ["busy", "Started"],
  committed: ["good", "Committed"], failed: ["bad", "Failed"], missed: ["bad", "Missed"],
};
const AWAITED = { publishing: "its vertices", redispatching: "its redispatch", approving: "its operator's approval" };

const nextOf = (appointments) =>
  appointments.filter((one) => one.next_at && one.next_horizon).sort((a, b) => Date.parse(a.next_at) - Date.parse(b.next_at))[0];

function timetableSection(timetable, appointments) {
  const entries = new Map(timetable.entries.map((one) => [one.name, one]));
  const covers = (one) => (entries.get(one.name)?.covers === "tomorrow" ? "tomorrow" : "the rest of the day");
  const outcome = (_, one) => [badge(...OUTCOMES[one.state]), one.run_id && [" ", runLink(one.run_id)],
    one.state === "waiting" && one.waiting_for.length > 0 && ` for ${few(one.waiting_for.map(regionName))}`, one.detail && el("div", {}, one.detail)];
  return section("timetable", "Timetable", appointments.length ? sheet("timetable-table", "Timetable", [
    ["Entry", (one) => one.name], ["~Schedules", covers], [`~Cron, in ${timetable.timezone}`, (one) => entries.get(one.name)?.cron],
    ["Next", (one) => one.next_at, AS.time], ["Last time", (one) => one.state, outcome],
  ], appointments) : soft("No run starts by itself. The command ", el("code", {}, "tieline coordinator timetable"), " sets the times."));
}

function nextRunCard(next, regions) {
  const late = regions.filter((one) => one.state !== "ready").map((one) => `${regionName(one.name)} (${HEALTH[one.state][1].toLowerCase()})`);
  return card("next-run", `Next run, ${moment(next.next_at)}`,
    late.length ? badge("warn", `${late.length} of ${regions.length} not ready`) : badge("good", "All regions ready"),
    soft(`${next.name}: ${horizonText(next.next_horizon)}.`, late.length > 0 && ` Not ready: ${few(late)}.`));
}

function awaitedCard(runs, appointments) {
  const inRun = (run) => [
    ...finished(run) ? [] : Object.entries(run.regions).filter(([, one]) => Object.hasOwn(AWAITED, one.stage)).map(([name, one]) => [name, AWAITED[one.stage]]),
    ...run.unconfirmed.map((name) => [name, "its receipt of a decision"]),
  ];
  const awaited = [...runs.flatMap(inRun), ...appointments.filter((one) => one.state === "waiting")
    .flatMap((one) => one.waiting_for.map((name) => [name, `its inputs for “${one.name}”`]))];
  const lines = [...new Set(awaited.map(([name, what]) => `${regionName(name)}, for ${what}`))];
  const names = [...new Set(awaited.map(([name]) => regionName(name)))];
  return card("awaited", "Who is awaited", names.length ? badge("warn", few(names, 3)) : "Nobody",
    lines.length > 0 && soft(`${lines.slice(0, 5).join("; ")}${lines.length > 5 ? "; and more" : ""}.`));
}
