// What is in force over time, and what a schedule changes of it. Both pages show these.
"use strict";

const DAYS_AHEAD = 8;
const shownFrom = { time: null };

/** From the start of this minute, unless the user has asked for another time. */
function shownSpan() {
  const start = shownFrom.time ? Date.parse(shownFrom.time) : Math.floor(Date.now() / MINUTE) * MINUTE;
  return { start: new Date(start).toISOString(), end: new Date(start + DAYS_AHEAD * 24 * 60 * MINUTE).toISOString() };
}

function fromForm() {
  const input = el("input", { id: "from", type: "datetime-local", value: shownFrom.time && typed(shownFrom.time) });
  const apply = acting(() => {
    shownFrom.time = input.value ? instantOf(input) : null;
    route({ keepFocus: true });
  });
  return form({ class: "row" }, apply, field("From another time (empty for now)", input), el("button", { id: "from-show" }, "Show"));
}

/** Neighbouring periods of one schedule, joined. */
function stretchesOf(periods) {
  const found = [];
  for (const { start, end, schedule_id: id, in_doubt: doubt } of periods) {
    const last = found.at(-1);
    if (last?.id === id && last.end === start && last.doubt === doubt) last.end = end;
    else found.push({ start, end, id, doubt });
  }
  return found;
}

/** The end of what is in force without a gap from this instant, or null. */
function reachOf(periods, from) {
  let end = Date.parse(from);
  for (const one of periods) if (Date.parse(one.start) <= end) end = Math.max(end, Date.parse(one.end));
  return end > Date.parse(from) ? end : null;
}

function reachCard({ periods }, { start, end }) {
  const [reach, title] = [reachOf(periods, start), shownFrom.time ? `In force at ${moment(start)}` : "In force now"];
  const next = periods.find((one) => Date.parse(one.start) > (reach ?? Date.parse(start)));
  const later = next && ` A schedule starts ${reach ? "again " : ""}on ${moment(next.start)}.`;
  if (!reach) return card("reach", title, badge("warn", "No schedule"), soft(later ?? `None starts within ${DAYS_AHEAD} days.`));
  const hours = `${reach >= Date.parse(end) ? "Over " : ""}${figure((reach - Date.parse(start)) / 60 / MINUTE)} hours ahead`;
  return card("reach", title, badge("good", hours), soft(`Until ${moment(reach)}.`, later));
}

/** A bar and a table. `link` leads from a schedule's id to its page. */
function stretchesView({ periods }, span, link) {
  const stretches = stretchesOf(periods);
  if (!stretches.length) return soft(`No schedule is in force in the ${DAYS_AHEAD} days from ${moment(span.start)}.`);
  const [from, to] = [Math.min(Date.parse(span.start), Date.parse(stretches[0].start)), Date.parse(stretches.at(-1).end)];
  const share = (time) => 100 * (Date.parse(time) - from) / (to - from);
  const blocks = stretches.map((one, at) => {
    const block = el("span", { class: one.doubt ? "doubt" : `shade-${at % 2}` }, at + 1);
    Object.assign(block.style, { left: `${share(one.start)}%`, width: `${share(one.end) - share(one.start)}%` });
    return block;
  });
  return [
    el("div", { "aria-hidden": "true" }, el("div", { class: "bar" }, blocks), el("p", { class: "soft ends" }, el("span", {}, moment(from)), el("span", {}, moment(to)))),
    sheet("in-force-table", "Schedules in force", [
      ["~Part", (one) => stretches.indexOf(one) + 1], ["From", (one) => one.start, AS.time], ["To", (one) => one.end, AS.time],
      ["From run", (one) => one.id, (id, one) => [link(id), one.doubt && el("div", {}, badge("bad", "In doubt"))]],
    ], stretches),
  ];
}

/** `measure` says what the ties' figures are, such as "Import". */
function changesView(id, changes, measure) {
  const { horizon, earlier, ties, units = [] } = changes;
  const when = (one) => (one.period == null || Math.abs(one.largest_mw) < NOTHING_MW ? null : new Date(startOf(horizon, one.period)).toISOString());
  const columns = (what) => [
    [what, (one) => one.id],
    ["#Largest change, MW", (one) => (one.period == null ? null : one.largest_mw), (mw) => (mw == null ? "new" : signed(mw))],
    ["When", when, AS.time],
    ["#~Before, MW", (one) => (when(one) ? one.before_mw[one.period] : null)], ["#~After, MW", (one) => (when(one) ? one.after_mw[one.period] : null)],
  ];
  const drawn = (at) => overTime(`${id}-chart`, `${measure} on tie ${ties[at].id}, before and after`, horizon, `${measure} (MW)`,
    [steps("This schedule", ties[at].after_mw), ...ties[at].period == null ? [] : [steps("Before", ties[at].before_mw, 1)]], { height: 260 });
  const fresh = periodsOf(horizon).filter((t) => ties.every((one) => one.before_mw[t] == null));
  return [
    soft(earlier.length ? `It replaces ${counted(earlier.length, "earlier schedule")} in these times.` : "No schedule was in force in these times.",
      earlier.length > 0 && fresh.length > 0 && ties.length > 0 && ` None was in force ${spans(horizon, fresh)}.`),
    ties.length > 0 && el("div", { class: "columns" },
      earlier.length > 0 && sheet(`${id}-ties-table`, "Changes by tie", columns("Tie"), ties),
      el("div", {}, oneOf(`${id}-tie`, "Show tie", ties.map((one) => one.id), drawn))),
    units.length > 0 && [el("h3", {}, "The units that change most"), sheet(`${id}-units-table`, "Changes by unit", columns("Unit"), units)],
  ];
}
