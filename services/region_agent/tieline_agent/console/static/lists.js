// Editing the outages and the contingencies.
"use strict";

const SUGGESTED = 20;

/** A large network has too many ids for a list, so only those that match are offered. */
function suggesting(input, ids) {
  const list = el("datalist", { id: `${input.id}-list` });
  const offer = () => show(list, ids().filter((id) => id.toLowerCase().includes(input.value.toLowerCase()))
    .slice(0, SUGGESTED).map((value) => el("option", { value })));
  fill(input, { list: list.id, input: offer, focus: offer }, []);
  return list;
}

function outagesEditor(ids, changed) {
  const [list, outcome] = [el("div"), el("div", { id: "outage-outcome", role: "status" })];
  const element = el("input", { id: "outage-element", required: true, autocomplete: "off" });
  const [start, end] = ["start", "end"].map((name) => el("input", { id: `outage-${name}`, type: "datetime-local", required: true }));
  const limit = el("input", { id: "outage-limit", type: "number", min: 0, step: "any" });
  const ELEMENTS = [null, "unit", "branch", "tie"];
  const kind = choice("outage-kind", ["Tell from the id", "Unit", "Branch", "Tie"]);
  const [submit, cancel] = [el("button", { id: "outage-save", class: "primary" }), button("Cancel", () => edit(null))];
  let edited = null;

  function edit(outage) {
    edited = outage;
    [element.value, limit.value, kind.value] = [outage?.element ?? "", outage?.max_mw ?? "", ELEMENTS.indexOf(outage?.kind ?? null)];
    [start.value, end.value] = outage ? [typed(outage.start), typed(outage.end)] : ["", ""];
    [submit.textContent, cancel.hidden] = [outage ? "Save outage" : "Add outage", !outage];
  }

  /** The list is read again, so that what a colleague has added since is kept. */
  async function store(old, added) {
    const kept = (await ask("outages")).outages.filter((one) => JSON.stringify(one) !== JSON.stringify(old));
    const standing = await (old ? ask("outages", { method: "PUT", body: { outages: [...kept, ...added] } }) : ask("outages", { method: "POST", body: { outages: added } }));
    show(outcome, el("p", {}, badge("good", added.length ? "Saved" : "Removed")), obstacleBanner(standing));
    edit(null);
    await changed();
    element.focus();
  }

  const time = (input, was) => (was && typed(was) === input.value ? was : instantOf(input));
  const saveOne = acting(() => store(edited, [{
    element: element.value.trim(), kind: ELEMENTS[kind.value], start: time(start, edited?.start), end: time(end, edited?.end),
    max_mw: limit.value === "" ? null : limit.valueAsNumber,
  }]));
  const actions = (_, one) => [
    button("Edit", () => {
      edit(one);
      element.focus();
    }, { class: "link", "aria-label": `Edit the outage of ${one.element}` }),
    button("Remove", acting(() => store(one, [])), { class: "link", "aria-label": `Remove the outage of ${one.element}` }),
  ];
  const draw = (outages) => show(list, outages.length ? sheet("outages-table", "Outages", [
    ["Element", (one) => one.element], ["~Kind", (one) => one.kind], ["Start", (one) => one.start, AS.time], ["End", (one) => one.end, AS.time],
    ["#Max MW", (one) => one.max_mw, (mw) => (mw ? figure(mw) : "out")], ["Change", null, actions],
  ], outages) : soft("No outage is listed."));
  edit(null);
  const node = section("outages", "Outages", list, form({}, saveOne,
    row(field("Unit, branch or tie", element, true), suggesting(element, ids), field("Kind", kind)),
    row(field(`Start (${clock.zone})`, start), field(`End (${clock.zone})`, end), field("Limit in MW (empty if out)", limit), submit, cancel)),
  soft("Only a tie's outage is told to the coordinator."), outcome);
  return { node, draw };
}

function contingenciesEditor(changed) {
  const [state, outcome] = [el("p", { id: "contingencies-state" }), el("div", { role: "status" })];
  const all = el("input", { id: "contingencies-all", type: "checkbox" });
  const listed = el("textarea", { id: "contingencies-listed", rows: 4 });
  const percentage = el("input", { id: "emergency-percent", type: "number", min: 100, max: 1000, step: "any" });
  const store = acting(async () => {
    const branches = listed.value.split("\n").map((one) => one.trim()).filter(Boolean);
    const body = { all: all.checked, branches, emergency_percent: percentage.value === "" ? null : percentage.valueAsNumber };
    const standing = await ask("contingencies", { method: "PUT", body });
    show(outcome, el("p", {}, badge("good", "Saved")), obstacleBanner(standing));
    await changed();
  });

  function draw(held) {
    [all.checked, listed.value, percentage.value] = [held.all, held.branches.join("\n"), held.emergency_percent ?? ""];
    const what = held.all ? "any one AC branch or tie" : `any one of ${counted(held.branches.length, "listed line")}`;
    show(state, held.all || held.branches.length ? [badge("good", "N-1"), ` Schedules must withstand the loss of ${what}.`]
      : [badge("warn", "None listed"), " No loss in your region is covered."]);
  }

  const node = section("contingencies", "Contingencies", state, form({}, store,
    el("label", { class: "tick" }, all, "Every AC branch and tie"), row(field("These branches and ties, one on each line", listed, true)),
    row(field("Emergency rating where there is none, in % of the rating", percentage), el("button", { id: "contingencies-save", class: "primary" }, "Save contingencies"))), outcome);
  return { node, draw };
}
