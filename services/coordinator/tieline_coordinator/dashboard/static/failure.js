// Why a run failed, where, and what to do next.
"use strict";

const AGAIN = "Then start the run again.";
const CAUSES = {
  "no-common-horizon": ["The regions have no horizon in common", `Ask the operators to upload forecasts for the same periods. ${AGAIN}`],
  unreachable: ["An agent did not answer", `Ask its operator to check that the agent is running, and check its address in the register. ${AGAIN}`],
  unauthorised: ["An agent did not accept the coordinator's token", `Get the current token from its operator, and store it for that region. ${AGAIN}`],
  refused: ["A region could not do what was asked", `Call its operator: only they can see the periods and the limits in conflict, in their console. ${AGAIN}`],
  mismatch: ["A region's data do not match the request", `Compare its ties with the register, and its forecast with this horizon, together with its operator. ${AGAIN}`],
  conflict: ["A region's data or schedules changed during the run", "Start the run again, once its operator has finished uploading and it has confirmed all earlier runs."],
  declined: ["An operator declined the schedule", `Ask that operator why, and to upload what has to change. ${AGAIN}`],
  "not-secure": ["A region cannot withstand the listed contingencies", `Have its agent upgraded, or choose the per-tie method for it. ${AGAIN}`],
  "gate-closed": ["The gate has closed", "Start a run for later periods."],
  infeasible: ["A tie cannot join the schedule in force", `Check its ramp and its limits in the register, or choose a longer horizon. ${AGAIN}`],
  unmatched: ["The regions cannot agree on the flows", `Ask the operators at both ends to review their forecasts and units for these periods, and check these ties' limits in the register. ${AGAIN}`],
  deadline: ["The deadline passed", "Check the agents that had not answered, or ask for fewer rounds. " + AGAIN],
  interrupted: ["The coordinator stopped during the run", "Start the run again."],
  cancelled: ["The run was cancelled", "Start a new run when you are ready."],
  busy: ["An agent was too busy", "Start the run again in a few minutes."],
  failed: ["The run failed", "Ask the coordinator's desk, which has the details."],
};
const UNEXPECTED = ["A service failed", `Look for this run's id in the logs of the coordinator and of any agent named here. ${AGAIN}`];

function failureView(run) {
  const { code, message, regions, unmatched } = run.failure;
  const [title, advice] = Object.hasOwn(CAUSES, code) ? CAUSES[code] : UNEXPECTED;
  const node = section("failure", title,
    el("p", {}, "Nothing was posted. The last committed schedule stands."),
    regions.length > 0 && el("p", {}, el("b", {}, "Concerns: "), regions.map(regionName).join(", ")),
    unmatched.length > 0 && unmatchedTable(run),
    el("h3", {}, "What to do next"), el("p", {}, advice),
    el("h3", {}, `The coordinator's account, at the stage “${run.stage}”, with the code “${code}”`), el("pre", {}, message));
  node.className = code === "cancelled" ? "" : "bad";
  return [node, run.history.length > 1 && roundsSection(run)];
}

function unmatchedTable(run) {
  const byTie = new Map();
  for (const gap of run.failure.unmatched) byTie.set(gap.tie, [...byTie.get(gap.tie) ?? [], gap]);
  const worst = (gaps) => Math.max(...gaps.map((gap) => Math.abs(gap.mismatch_mw)));
  const rows = [...byTie].sort((a, b) => worst(b[1]) - worst(a[1])).map(([tie, gaps]) => [
    tie, spans(run.horizon, gaps.map((gap) => gap.period)), worst(gaps) < 0.05 ? "under 0.1 MW" : amount(worst(gaps), "MW"),
  ]);
  return table("unmatched-table", "Ties that cannot be matched", ["Tie", "Periods", "#Apart by up to"], rows);
}
