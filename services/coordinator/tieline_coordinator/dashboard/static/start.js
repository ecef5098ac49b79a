// The form that starts a run.
"use strict";

function startForm() {
  const METHODS = ["per-tie", "grouped"];
  const OBJECTIVES = ["curtailment", "cost"];
  const LATEST = "The latest that all regions have";
  const horizon = choice("horizon", [LATEST]);
  const [method, objective] = [choice("method", METHODS), choice("objective", OBJECTIVES)];
  const rounds = el("input", { id: "further-rounds", type: "number", min: 0, max: 1000, value: 0, required: true });
  const button = el("button", { class: "primary" }, "Start run");
  let horizons = [null];

  const start = acting(async () => {
    const body = {
      horizon: horizons[horizon.value], method: METHODS[method.value],
      objective: { kind: OBJECTIVES[objective.value] }, rounds: rounds.valueAsNumber,
    };
    const run = await ask("runs", { method: "POST", body });
    location.hash = runLink(run.id).hash;
  });
  async function submit(event) {
    event.preventDefault();
    button.disabled = true;
    await start();
    button.disabled = false;
  }

  /** The horizons that every answering region has. The choice stays if it is still among them. */
  function offer(regions) {
    const chosen = JSON.stringify(horizons[horizon.value]);
    const lists = regions.filter((one) => !one.detail).map((one) => one.horizons.map((each) => JSON.stringify(each)));
    const shared = (lists[0] ?? []).filter((one) => lists.every((list) => list.includes(one)));
    horizons = [null, ...shared.map((one) => JSON.parse(one))];
    const labels = horizons.map((one) => (one ? horizonText(one) : LATEST));
    horizon.replaceChildren(...choice("", labels, null, shared.indexOf(chosen) + 1).children);
    horizon.value = shared.indexOf(chosen) + 1;
  }

  const node = section("start", "Start a run", el("form", { submit },
    el("div", { class: "row" }, field("Horizon", horizon, true)),
    el("div", { class: "row" }, field("Method", method), field("Minimise", objective), field("Further rounds", rounds), button),
    soft("If every region accepts, the schedule replaces any earlier one that overlaps it.")));
  return { node, offer };
}
