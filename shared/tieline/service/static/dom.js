// Building elements. Strings always become text, never markup.
"use strict";

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...present(children));
  return node;
}

const present = (children) => children.flat(Infinity).filter((one) => one !== false && one != null);
const el = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** A way to find this element's successor: by its id, or else as a link to the same place. */
function finderOf(node, parent) {
  if (node.id) return () => document.getElementById(node.id);
  const alike = () => [...parent.querySelectorAll("a[href]")].filter((link) => link.href === node.href);
  const at = alike().indexOf(node);
  return () => alike()[at] ?? alike()[0];
}

/** Replace the children, and keep the focus where it was. */
function show(parent, ...children) {
  const findFocused = parent.contains(document.activeElement) && finderOf(document.activeElement, parent);
  for (const old of parent.querySelectorAll(".js-plotly-plot")) Plotly.purge(old);
  parent.replaceChildren(...present(children));
  if (findFocused) findFocused()?.focus({ preventScroll: true });
}

const soft = (...text) => el("p", { class: "soft" }, text);
const section = (id, title, ...body) =>
  el("section", { id, "aria-labelledby": `${id}-title` }, el("h2", { id: `${id}-title` }, title), body);
const card = (id, title, big, ...rest) =>
  el("div", { class: "card", id }, el("h2", {}, title), el("p", { class: "big" }, big), rest);
const field = (label, input, grow) => el("label", { class: grow && "grow" }, label, input);

/** It is not sent twice. */
function form(attributes, action, ...children) {
  let isBusy = false;
  async function submit(event) {
    event.preventDefault();
    if (isBusy) return;
    isBusy = true;
    await action();
    isBusy = false;
  }
  return el("form", { ...attributes, submit }, children);
}

const row = (...children) => el("div", { class: "row" }, children);
const button = (text, click, attributes) => el("button", { type: "button", click, ...attributes }, text);

function choice(id, labels, change, selected = 0) {
  const options = labels.map((text, value) => el("option", { value, selected: value === selected }, text));
  return el("select", { id, change }, options);
}

/** A heading that starts with # is of numbers; one with ~ is left out on a narrow screen. */
function table(id, name, headings, rows) {
  const marks = headings.map((text) => text.match(/^[#~]*/)[0]);
  const kinds = marks.map((one) => `${one.includes("#") ? "number" : ""} ${one.includes("~") ? "wide" : ""}`);
  const head = headings.map((text, at) => el("th", { scope: "col", class: kinds[at] }, text.slice(marks[at].length)));
  const cell = (value, at) => el(at ? "td" : "th", { scope: !at && "row", class: kinds[at] }, value);
  const body = rows.map((cells) => el("tr", {}, cells.map(cell)));
  return el("div", { id, class: "scroll", role: "group", "aria-label": name, tabindex: 0 },
    el("table", {}, el("thead", {}, el("tr", {}, head)), el("tbody", {}, body)));
}

const MARKS = { good: "✓", bad: "✕", warn: "!", busy: "…", soft: "–" };
const badge = (tone, text) =>
  el("span", { class: `state ${tone}` }, el("span", { "aria-hidden": "true" }, `${MARKS[tone]} `), text);
