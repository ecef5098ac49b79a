// The operator's console: its pages, and what they have in common.
"use strict";

const SERVICE = {
  name: "agent",
  title: "Tieline console",
  roles: ["operator"],
  whoseToken: "Use the operator's token, which set-up wrote to operator.token.",
  who: () => "Operator",
  tabs: () => [["#/", "Now"], ["#/inputs", "Inputs"], ["#/dispatch", "Dispatch"], ["#/sent", "Sent"]],
  page(hash) {
    const [, name, id] = hash.match(/^#\/(inputs|dispatch|sent)(?:\/(.+))?$/) ?? [];
    const page = { inputs: inputsPage, dispatch: dispatchPage, sent: sentPage }[name] ?? nowPage;
    return page(id && new URLSearchParams(`id=${id}`).get("id"));
  },
};

const schedulePath = (id) => `schedules/${encodeURIComponent(id)}`;
const dispatchLink = (id, text = `run ${id.slice(0, 8)}`) => el("a", { href: `#/dispatch/${encodeURIComponent(id)}` }, text);
const awaits = (one) => one.state === "offered" && one.approval === "awaited";
const toned = (kind, node) => fill(node, { class: kind }, []);

function stateOf(schedule) {
  if (awaits(schedule)) return badge("warn", "Awaits your approval");
  if (schedule.state === "offered") return badge("busy", "Accepted, not yet committed");
  if (schedule.state === "withdrawn") return badge("soft", schedule.approval === "declined" ? "Declined" : "Withdrawn");
  if (schedule.in_doubt) return badge("bad", "In doubt");
  if (schedule.remaining) return badge("good", "Partly in force");
  return schedule.state === "committed" ? badge("good", "Committed") : badge("soft", "Superseded");
}

const faultsSheet = (id, faults) => sheet(id, "Faults", [["Where", (one) => one.place], ["What is wrong", (one) => one.cause]], faults);
