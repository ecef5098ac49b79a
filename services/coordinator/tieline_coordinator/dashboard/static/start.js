// The form that starts a run.
"use strict";

function startForm() {
  const METHODS = ["per-tie", "grouped"];
  const OBJECTIVES = ["curtailment", "cost"];
  const LATEST = "The latest that all regions have";
  const horizon = choice("horizon", [LATEST]);
  const [method, objective] = [choice("method", METHODS), choice("objective", OBJECTIVES)];
  const rounds = el("input", { id: "further-rounds", type: "number", min: 0, max: 1000, value: 0, required: true });
  const first = el("select", { id: "first-period" });
  let horizons = [null];

  const part = (whole, from) => whole && { ...whole, start: new Date(startOf(whole, from)).toISOString(), periods: whole.periods - from };

  /** A named horizon may be run from any of its periods. */
  function offerPeriods() {
    const whole = horizons[horizon.value];
    const labels = whole ? periodsOf(whole).map((period) => moment(startOf(whole, period))) : ["Its start"];
    first.replaceChildren(...choice("", labels).children);
    first.value = 0;
    first.disabled = !whole;
  }
  horizon.addEventListener("change", offerPeriods);
  offerPeriods();

  const start = acting(async () => {
    const body = {
      horizon: part(horizons[horizon.value], Number(first.value)), method: METHODS[method.value],
      objective: { kind: OBJECTIVES[objective.value] }, rounds: rounds.valueAsNumber,
    };
    const run = await ask("runs", { method: "POST", body });
    location.hash = runLink(run.id).hash;
  });

  /** The horizons that every answering region has. The choice stays if it is still among them. */
  function offer(regions) {
    const chosen = JSON.stringify(horizons[horizon.value]);
    const lists = regions.filter((one) => !one.detail).map((one) => one.horizons.map((each) => JSON.stringify(each)));
    const shared = (lists[0] ?? []).filter((one) => lists.every((list) => list.includes(one)));
    horizons = [null, ...shared.map((one) => JSON.parse(one))];
    const labels = horizons.map((one) => (one ? horizonText(one) : LATEST));
    horizon.replaceChildren(...choice("", labels, null, shared.indexOf(chosen) + 1).children);
    horizon.value = shared.indexOf(chosen) + 1;
    if (!shared.includes(chosen)) offerPeriods();
  }

  const node = section("start", "Start a run", form({}, start,
    el("div", { class: "row" }, field("Horizon", horizon, true), field("From", first)),
    el("div", { class: "row" }, field("Method", method), field("Minimise", objective), field("Further rounds", rounds), el("button", { class: "primary" }, "Start run")),
    soft("If every region accepts, the schedule replaces earlier ones in its own periods.")));
  return { node, offer };
}
