// Numbers with their units, times with their zone, and flows with their direction.
"use strict";

const LOCAL_ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;
const clock = { zone: LOCAL_ZONE, formats: new Map() };
const MINUTE = 60_000;
const NOTHING_MW = 0.05;

const sum = (values) => values.reduce((total, one) => total + one, 0);
const counted = (count, noun) => `${figure(count, 0)} ${noun}${count === 1 ? "" : "s"}`;

function figure(value, decimals = 1) {
  const rounded = Number(value.toFixed(decimals)) || 0;
  return rounded.toLocaleString("en-GB", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
}

const amount = (value, unit) => (value == null ? "–" : `${figure(value)} ${unit}`);
const percent = (share) => (share == null ? "–" : `${figure(100 * share, 0)}%`);
const few = (names, most = 4) =>
  names.slice(0, most).join(", ") + (names.length > most ? ` and ${names.length - most} more` : "");
const regionName = (name) => (/^-?\d+$/.test(name) ? `Region ${name}` : name);

function written(time, options) {
  const key = JSON.stringify([clock.zone, options]);
  if (!clock.formats.has(key)) {
    clock.formats.set(key, new Intl.DateTimeFormat("en-GB", { timeZone: clock.zone, ...options }));
  }
  return clock.formats.get(key).format(new Date(time));
}

const HOUR = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" };
const dayOf = (time) => written(time, { day: "numeric", month: "short", year: "numeric" });
const zoned = (time) => written(time, { ...HOUR, timeZoneName: "short" });
const moment = (time) => `${dayOf(time)}, ${zoned(time)}`;
const startOf = (horizon, period) => Date.parse(horizon.start) + period * horizon.period_minutes * MINUTE;
const endOf = (horizon) => startOf(horizon, horizon.periods);
const periodsOf = (horizon) => [...Array(horizon.periods).keys()];
const horizonText = (horizon) =>
  horizon ? `${moment(horizon.start)} · ${counted(horizon.periods, "period")} of ${horizon.period_minutes} min` : "Horizon not chosen";

const spanText = ({ start, end }) => `${moment(start)} to ${dayOf(start) === dayOf(end) ? zoned(end) : moment(end)}`;

/** Such as "02:00–05:00 UTC, 09:00–10:00 UTC", with days if the horizon has several. */
function spans(horizon, periods, most = 4) {
  const found = [];
  for (const period of [...periods].sort((a, b) => a - b)) {
    if (found.at(-1)?.[1] === period) found.at(-1)[1] += 1;
    else found.push([period, period + 1]);
  }
  const dated = dayOf(horizon.start) !== dayOf(endOf(horizon) - 1);
  const day = (time) => (dated ? `${written(time, { day: "numeric", month: "short" })} ` : "");
  return few(found.map((ends) => {
    const [from, to] = ends.map((period) => startOf(horizon, period));
    return `${day(from)}${written(from, HOUR)}–${day(to - 1) === day(from) ? "" : day(to)}${zoned(to)}`;
  }), most);
}

function direction(from, to, mw) {
  if (Math.abs(mw) < NOTHING_MW) return `none between ${regionName(from)} and ${regionName(to)}`;
  const [source, sink] = mw > 0 ? [from, to] : [to, from];
  return `from ${regionName(source)} to ${regionName(sink)}`;
}

/** The instant that a date-and-time field means in the chosen zone. */
function instantOf(input) {
  const time = new Date(clock.zone === "UTC" ? `${input.value}Z` : input.value);
  if (Number.isNaN(time.getTime()) || typed(time) !== input.value.slice(0, 16)) {
    throw new Error(`${input.value.replace("T", " ")} is no time in ${clock.zone}.`);
  }
  return time.toISOString();
}

function typed(time) {
  const offset = clock.zone === "UTC" ? 0 : new Date(time).getTimezoneOffset();
  return new Date(new Date(time) - offset * MINUTE).toISOString().slice(0, 16);
}

const signed = (mw) => `${mw >= NOTHING_MW ? "+" : ""}${amount(mw, "MW")}`;
const hoursOf = (horizon) => horizon.period_minutes / 60;

function zoneChoice(redraw) {
  const zones = [...new Set([LOCAL_ZONE, "UTC"])];
  const change = (event) => {
    clock.zone = zones[event.target.value];
    redraw();
  };
  return field("Times in", choice("zone", zones, change, zones.indexOf(clock.zone)));
}
