// What a region published for one period, projected on two axes, with the scheduled point.
"use strict";

/** Andrew's monotone chain. The outline is closed: it ends where it began. */
function outlineOf(points) {
  const sorted = [...points].sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  const turn = (o, a, b) => (a[0] - o[0]) * (b[1] - o[1]) - (a[1] - o[1]) * (b[0] - o[0]);
  const half = (list) => list.reduce((chain, point) => {
    while (chain.length > 1 && turn(chain.at(-2), chain.at(-1), point) <= 0) chain.pop();
    chain.push(point);
    return chain;
  }, []);
  return [...half(sorted), ...half([...sorted].reverse()).slice(1)];
}

/** Each axis gives a coordinate from a vertex's imports and z. */
function axesOf(run, groups) {
  const { name, rate } = objectiveOf(run);
  const imports = groups.map((ties, column) => ({
    label: `Import on ${ties.length > 1 ? "ties" : "tie"} ${shortened(few(ties, 2), 24)} (MW)`, of: (mw) => mw[column],
  }));
  const z = { label: `${name[0].toUpperCase()}${name.slice(1)} (${rate})`, of: (_, value) => value };
  return [{ label: "Net import (MW)", of: sum }, z, ...imports];
}

function scheduledPoint(run, region, groups, period) {
  const { ties, borders, promised_z: promised } = run.schedule;
  const own = ties.filter((tie) => [tie.from_region, tie.to_region].includes(region)).map((tie) => tie.id);
  const imports = borders[region].import_mw[period];
  return [groups.map((ids) => sum(ids.map((id) => imports[own.indexOf(id)]))), promised?.[region]?.[period]];
}

/** `source(region, period)` gives that period's publications, or null if they are not at hand. */
function polytopeSection(run, source) {
  const names = Object.keys(run.regions);
  const [controls, body] = [el("div", { class: "row" }), el("div")];
  const picked = { region: 0, across: null, up: null, period: 0 };
  let asked = 0;
  const pick = (key, label, options) => field(label, choice(`polytope-${key}`, options, (event) => {
    picked[key] = Number(event.target.value);
    draw(picked.period);
  }, picked[key]));

  async function draw(period) {
    picked.period = period;
    const [mine, region] = [++asked, names[picked.region]];
    const publications = await source(region, period);
    if (mine !== asked) return;
    const regions = pick("region", "Region", names.map(regionName));
    if (!publications?.length) {
      show(controls, regions);
      return show(body, soft("This region's vertices are not at hand."));
    }
    const groups = publications[0].grouping?.groups ?? publications[0].ties.map((id) => [id]);
    const axes = axesOf(run, groups);
    if (picked.across == null || Math.max(picked.across, picked.up) >= axes.length) {
      [picked.across, picked.up] = groups.length > 1 ? [2, 3] : [0, 1];
    }
    const labels = axes.map((one) => one.label);
    show(controls, regions, pick("across", "Across", labels), pick("up", "Up", labels));
    const sets = publications.flatMap((one) => one.envelopes.map((envelope) => envelope.periods[0]));
    const vertices = sets.flatMap((set) => set.z.map((z, row) => [set.import_mw[row], z]));
    const point = scheduledPoint(run, region, groups, period);
    show(body, projection(vertices, point, axes[picked.across], axes[picked.up]));
  }

  const note = soft("The outline holds all that the region offered for this period; a negative import is an export. The other ties, the border angles and the other periods narrow the choice further.");
  return { node: section("polytope", "What a region published", controls, body, note), draw };
}

function projection(vertices, point, across, up) {
  const project = (vertex) => [across.of(...vertex), up.of(...vertex)];
  const columns = (points) => ({ x: points.map((one) => one[0]), y: points.map((one) => one[1]) });
  const [points, scheduled] = [vertices.map(project), project(point)];
  const traces = [
    { name: "Outline", mode: "lines", ...columns(outlineOf(points)), fill: "toself", fillcolor: "rgba(11, 95, 165, 0.1)", line: { color: COLOURS[0] }, hoverinfo: "skip" },
    { name: "Vertices", mode: "markers", ...columns(points), marker: { size: 4, color: COLOURS[0], opacity: 0.5 }, hoverinfo: "x+y" },
    { name: "Scheduled", mode: "markers", ...columns([scheduled]), marker: { symbol: "star", size: 17, color: COLOURS[1], line: { color: tone("ink"), width: 1.2 } }, hoverinfo: "x+y" },
  ];
  const where = [across, up].map(({ label }, at) => `${label}: ${scheduled[at] == null ? "not recorded" : figure(scheduled[at])}`).join(" · ");
  return [
    chart("polytope-chart", `${points.length} vertices. Scheduled: ${where}`, traces, { height: 340, xaxis: axis(across.label), yaxis: axis(up.label) }),
    el("p", { id: "scheduled-point" }, el("b", {}, "Scheduled point. "), where),
  ];
}
