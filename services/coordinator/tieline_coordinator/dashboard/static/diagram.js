// The regions on a ring, and the interfaces between them in one period.
"use strict";

const LABELLED_EDGES = 6;

function interfacesOf(ties, period) {
  const found = new Map();
  for (const tie of ties) {
    const ends = [tie.from_region, tie.to_region].sort();
    const key = JSON.stringify(ends);
    const one = found.get(key) ?? { ends, mw: 0, loading: null, full: false };
    one.mw += tie.flow[period] * (ends[0] === tie.from_region ? 1 : -1);
    if (tie.loading[period] != null) one.loading = Math.max(one.loading, tie.loading[period]);
    one.full ||= tie.bound.includes(period);
    found.set(key, one);
  }
  return [...found.values()];
}

/** Neighbours follow each other where they can, which keeps crossings few. */
function ringOrder(ties) {
  const pairs = ties.flatMap((tie) => [[tie.from_region, tie.to_region], [tie.to_region, tie.from_region]]);
  pairs.sort((a, b) => a.join().localeCompare(b.join(), "en", { numeric: true }));
  const placed = new Set();
  const visit = (name) => {
    if (placed.has(name)) return;
    placed.add(name);
    for (const [near, far] of pairs) if (near === name) visit(far);
  };
  for (const [name] of pairs) visit(name);
  return [...placed];
}

function diagram(ties, period) {
  const names = ringOrder(ties);
  const crowded = names.length > 10;
  const [across, down] = crowded ? [225, 260] : [195, names.length > 4 ? 185 : 140];
  const turn = (at) => 2 * Math.PI * (at / names.length - (names.length === 2 ? 0.25 : 0));
  // In a crowd, equal steps of height leave each label a line of its own.
  const height = (at) => (crowded ? 1 - 4 * Math.min(at, names.length - at) / names.length : Math.cos(turn(at)));
  const place = new Map(names.map((name, at) => {
    const y = height(at);
    return [name, [across * Math.sign(Math.sin(turn(at))) * Math.sqrt(1 - y * y), -down * y]];
  }));
  const edges = interfacesOf(ties, period);
  const heights = [...place.values()].map(([, y]) => y);
  const [top, bottom] = [Math.min(...heights) - 40, Math.max(...heights) + 40];
  const drawn = edges.map((one) => edge(one, place, edges.length <= Math.min(LABELLED_EDGES, names.length)));
  const description = "The regions and the flows between them; the table gives the figures";
  return svg("svg", { id: "diagram", class: "diagram", viewBox: `-280 ${top} 560 ${bottom - top}`, role: "img", "aria-label": description },
    drawn.map(([line]) => line), names.map((name) => regionNode(name, place.get(name), crowded)), drawn.map(([, label]) => label));
}

function edge({ ends, mw, loading, full }, place, labelled) {
  const [[x1, y1], [x2, y2]] = (mw < 0 ? [...ends].reverse() : ends).map((name) => place.get(name));
  const [x, y] = [(x1 + x2) / 2, (y1 + y2) / 2];
  const degrees = Math.atan2(y2 - y1, x2 - x1) * 180 / Math.PI;
  const at = labelled ? 0.72 : 0.5;
  const arrow = `translate(${x1 + at * (x2 - x1)} ${y1 + at * (y2 - y1)}) rotate(${degrees}) scale(${labelled ? 1 : 0.75})`;
  const line = svg("g", { class: full && "full" },
    svg("title", {}, `${amount(Math.abs(mw), "MW")} ${direction(...ends, mw)}; loading ${percent(loading)}`),
    svg("path", { class: "edge", d: `M${x1} ${y1}L${x2} ${y2}`, "stroke-width": 1.2 + 4 * (loading ?? 0) }),
    Math.abs(mw) >= NOTHING_MW && svg("path", { class: "arrow", d: "M13 0L-9 10V-10Z", transform: arrow }));
  const lines = [`${figure(Math.abs(mw), 0)} MW`, full ? "at limit" : loading == null ? "unrated" : `${percent(loading)} loaded`];
  const [left, middle] = [x + 0.08 * (x1 - x2), y + 0.08 * (y1 - y2)];
  const label = svg("g", { class: "label" }, svg("rect", { x: left - 48, y: middle - 20, width: 96, height: 40, rx: 6 }),
    lines.map((text, row) => svg("text", { x: left, y: middle + 17 * row - 8 }, text)));
  return [line, labelled && label];
}

function regionNode(name, [x, y], crowded) {
  const [width, height] = crowded ? [104, 24] : [128, 36];
  return svg("g", {}, svg("title", {}, regionName(name)),
    svg("rect", { x: x - width / 2, y: y - height / 2, width, height, rx: height / 2 }),
    svg("text", { class: "name", x, y }, shortened(regionName(name), crowded ? 9 : 11)));
}
