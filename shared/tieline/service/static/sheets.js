// Tables of any length, which can be searched and downloaded.
"use strict";

const ROWS_AT_ONCE = 25;
const sheetViews = new Map();

/** A text that a spreadsheet would take for a formula gets an apostrophe. */
function csvOf(rows) {
  const cell = (value) => (typeof value === "string" ? `"${value.replace(/^[-=+@' \t\r]/, "'$&").replaceAll('"', '""')}"` : value ?? "");
  return `\ufeff${rows.map((cells) => cells.map(cell).join(",")).join("\r\n")}\r\n`;
}

const AS = {
  figure: (value) => (value == null ? "–" : figure(value)),
  time: (value) => (value == null ? "–" : moment(value)),
  plain: (value) => value ?? "–",
};

/**
 * Each column is a heading as `table` takes it, a function for the value in the file and,
 * optionally, one that shows it. A column with no value, such as one of buttons, is not in the file.
 */
function sheet(id, name, columns, items) {
  if (!sheetViews.has(id)) sheetViews.set(id, { search: "", first: 0 });
  const view = sheetViews.get(id);
  const [body, filed] = [el("div"), columns.filter(([, value]) => value)];
  const values = (item) => filed.map(([, value]) => value(item));
  const shown = (item) => columns.map(([heading, value, format]) =>
    (format ?? (heading.includes("#") ? AS.figure : AS.plain))(value?.(item), item));
  const heading = (text) => text.replace(/^[#~]*/, "");
  const toFile = () => save(new Blob([csvOf([filed.map(([text]) => heading(text)), ...items.map(values)])], { type: "text/csv" }), `${id.replace(/-table$/, "")}.csv`);
  const isLong = items.length > ROWS_AT_ONCE;

  function draw() {
    const wanted = isLong ? view.search.toLowerCase() : "";
    const found = wanted ? items.filter((item) => values(item).some((one) => typeof one === "string" && one.toLowerCase().includes(wanted))) : items;
    if (view.first >= found.length) view.first = 0;
    const last = Math.min(found.length, view.first + ROWS_AT_ONCE);
    const turn = (text, first, isPossible) => button(text, () => {
      if (isPossible) view.first = first;
      draw();
    }, { id: `${id}-${text}`, "aria-disabled": String(!isPossible), "aria-label": `${text} rows of ${name}` });
    show(body, table(id, name, columns.map(([text]) => text), found.slice(view.first, last).map(shown)), row(
      isLong && [turn("Previous", view.first - ROWS_AT_ONCE, view.first > 0), turn("Next", last, last < found.length),
        el("span", { class: "soft" }, found.length ? `${figure(view.first + 1, 0)} to ${figure(last, 0)} of ${figure(found.length, 0)}` : "Nothing matches")],
      button("Download CSV", toFile, { id: `${id}-download`, class: "link last", "aria-label": `Download ${name} as CSV` })));
  }

  const search = el("input", { id: `${id}-search`, type: "search", value: view.search });
  search.addEventListener("input", () => {
    Object.assign(view, { search: search.value, first: 0 });
    draw();
  });
  draw();
  return el("div", {}, isLong && row(field(`Search ${name.toLowerCase()}`, search)), body);
}

/** A chart that shows one of many things at a time. `draw` gets the position of the chosen one. */
function oneOf(id, label, names, draw) {
  if (!sheetViews.has(id)) sheetViews.set(id, {});
  const [view, body] = [sheetViews.get(id), el("div")];
  const choose = async (at) => {
    view.name = names[at];
    const drawn = await draw(at);
    if (view.name === names[at]) show(body, drawn);
  };
  const first = Math.max(0, names.indexOf(view.name));
  acting(() => choose(first), { quiet: true })();
  return [row(field(label, choice(id, names, (event) => acting(() => choose(Number(event.target.value)))(), first))), body];
}
