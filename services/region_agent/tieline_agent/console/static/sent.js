// What left this agent: each answer to the coordinator, so that a company can check it itself.
"use strict";

const SENT_AT_ONCE = 1000;
const ITEMS_AT_ONCE = 50;

const sizeText = (bytes) => (bytes < 1000 ? `${bytes} B` : bytes < 1e6 ? `${figure(bytes / 1e3)} kB` : `${figure(bytes / 1e6)} MB`);

/** By the path of a field, with [] for any item of a list: its count of numbers, and its texts. */
function contentsOf(message) {
  const found = new Map();
  (function visit(value, path) {
    if (Array.isArray(value)) for (const item of value) visit(item, `${path}[]`);
    else if (value && typeof value === "object") for (const [key, item] of Object.entries(value)) visit(item, path ? `${path}.${key}` : key);
    else {
      if (!found.has(path)) found.set(path, { path, numbers: 0, least: Infinity, most: -Infinity, texts: new Set() });
      const one = found.get(path);
      if (typeof value === "number") Object.assign(one, { numbers: one.numbers + 1, least: Math.min(one.least, value), most: Math.max(one.most, value) });
      else one.texts.add(String(value));
    }
  })(message, "");
  return [...found.values()];
}

/** What the agent's own description of its API says of a field. */
function describer(api, { request: line, status }) {
  const [method, path] = line.split(" ");
  const route = Object.keys(api.paths).find((one) => new RegExp(`^${one.replace(/\{\w+\}/g, "[^/]+")}$`).test(path));
  const content = api.paths[route]?.[method.toLowerCase()]?.responses[status < 400 ? 200 : "default"]?.content ?? {};
  const inside = (schema) => {
    if (schema?.$ref) return inside(api.components.schemas[schema.$ref.split("/").at(-1)]);
    return schema?.items || schema?.anyOf ? inside(schema.items ?? schema.anyOf[0]) : schema;
  };
  return (field) => {
    let [schema, text] = [Object.values(content)[0]?.schema, null];
    for (const key of field.replaceAll("[]", "").split(".")) {
      schema = inside(schema)?.properties?.[key] ?? inside(schema)?.additionalProperties;
      text = schema?.description ?? (schema?.$ref ? inside(schema).description : null) ?? (schema?.properties || schema?.$ref ? null : text);
    }
    return text?.split("\n\n")[0];
  };
}

/** Each level is built when it is opened. */
function tree(name, value, open) {
  const isFlat = (one) => one === null || typeof one !== "object";
  if (isFlat(value) || (Array.isArray(value) && value.length <= 200 && value.every(isFlat))) return el("p", {}, el("b", {}, name), `: ${JSON.stringify(value)}`);
  const entries = Object.entries(value);
  const node = el("details", { open }, el("summary", {}, el("b", {}, name), ` (${counted(entries.length, Array.isArray(value) ? "item" : "field")})`));
  function add(first) {
    const more = button("Show more", () => {
      more.remove();
      add(first + ITEMS_AT_ONCE);
    }, { class: "link" });
    node.append(...entries.slice(first, first + ITEMS_AT_ONCE).map(([key, item]) => tree(key, item)), ...entries.length > first + ITEMS_AT_ONCE ? [more] : []);
  }
  node.addEventListener("toggle", () => add(0), { once: true });
  return node;
}

/** The ids and names of the network that a text of the message equals. Ties are known to both sides. */
function ownWordsIn(contents, network, ties) {
  const shared = new Set(ties.flatMap((one) => [one.id, one.neighbour, one.group]));
  const parts = [...network.units, ...network.storage ?? [], ...network.branches, ...network.links, ...network.buses];
  const own = new Set(parts.flatMap((one) => [one.id, one.name]).filter((word) => typeof word === "string" && !shared.has(word)));
  const words = contents.flatMap((one) => [...one.path.replaceAll("[]", "").split("."), ...[...one.texts].flatMap((text) => [text, ...text.split(/[\s,;:]+/)])]);
  return [...new Set(words.filter((word) => own.has(word)))];
}

async function messageView(entry) {
  const [message, status, api] = await Promise.all([ask(`sent/${entry.number}`), ask("status"), fetch("openapi.json").then((answer) => answer.json())]);
  const about = soft(`${moment(entry.at)}: the answer to ${entry.request}, with status ${entry.status} and ${sizeText(entry.size_bytes)}.`);
  if (message === null) return section("message", entry.purpose, about, el("p", {}, "It had no content."));
  const [network, { ties }] = await Promise.all([status.missing.includes("network") ? NO_NETWORK : ask("network"), status.missing.includes("ties") ? { ties: [] } : ask("ties")]);
  const [contents, describe] = [contentsOf(message), describer(api, entry)];
  const own = ownWordsIn(contents, network, ties);
  const range = ({ numbers, least, most }) => (numbers === 1 ? String(least) : numbers ? `${figure(numbers, 0)} numbers from ${least} to ${most}` : null);
  const holds = (one) => [...one.texts, range(one)].filter((text) => text != null).join(", ");
  return section("message", entry.purpose, about,
    el("p", { id: "own-words" }, own.length ? [badge("warn", "Look closer"), ` These words are also ids or names in your network: ${few(own, 20)}.`]
      : [badge("good", "No name of yours"), " · It holds no id or name of your units and branches, and no name of your buses."]),
    el("h3", {}, "All that it holds"), sheet("contents-table", "Contents of the message", [["Field", (one) => one.path, (path) => path.replaceAll("[]", "").replaceAll(".", " › ")], ["Holds", holds], ["~Meaning", (one) => describe(one.path)]], contents),
    el("h3", {}, "The message itself"), el("div", { class: "tree" }, tree("message", message, true)),
    row(button("Download it, byte for byte", acting(() => download(`sent/${entry.number}`, `sent-${entry.number}.json`)))));
}

function sentPage(number) {
  const [message, list, listed] = [el("div", { class: "stack" }), el("div"), whenChanged()];
  let [offset, isShown] = [0, false];
  const page = (first, limit) => ask(`sent?${query({ limit, offset: first })}`);

  async function refresh() {
    const { items, total } = await page(offset, SENT_AT_ONCE);
    const turn = (text, first) => button(text, acting(() => {
      offset = first;
      return refresh();
    }), { id: text.replaceAll(" ", "-") });
    listed([offset, total], () => show(list, items.length ? sheet("sent-table", "Messages", [
      ["When", (one) => one.at, AS.time], ["What", (one) => one.purpose, (text, one) => el("a", { href: `#/sent/${one.number}` }, text)],
      ["~In answer to", (one) => one.request], ["~Run", (one) => one.run_id, (id) => el("span", { class: "whole" }, id?.slice(0, 8) ?? "–")], ["#Size", (one) => one.size_bytes, sizeText],
    ], items) : soft("Nothing has left this agent yet."),
    total > SENT_AT_ONCE && row(offset > 0 && turn("Newer messages", offset - SENT_AT_ONCE), offset + SENT_AT_ONCE < total && turn("Older messages", offset + SENT_AT_ONCE))));
    if (number && !isShown) {
      let entry = items.find((one) => one.number === Number(number));
      for (let first = SENT_AT_ONCE; !entry && first < total; first += SENT_AT_ONCE) entry = (await page(first, SENT_AT_ONCE)).items.find((one) => one.number === Number(number));
      show(message, entry ? await messageView(entry) : soft("The agent has no message with this number."));
      isShown = true;
    }
    return 5000;
  }

  const about = soft("The agent never calls the coordinator; it only answers. Each answer is kept here as it was sent. One that repeats another within an hour is listed once.");
  return { nodes: [el("div", {}, el("h1", {}, "What left this agent"), about), message, section("sent", "Messages", list)], tasks: [refresh] };
}
