// The service's public API. The token lives as long as the browser's tab.
"use strict";

const TOKEN_KEY = `tieline-token ${location.pathname}`;
const API_VERSION = 2;
const session = { me: null };

class Refusal extends Error {
  constructor(status, detail, faults = []) {
    super(detail);
    this.status = status;
    this.faults = faults;
  }
}

/** `body` is sent as JSON, unless it is a form of files. */
async function request(path, { method = "GET", body, token = sessionStorage.getItem(TOKEN_KEY) } = {}) {
  const isForm = body instanceof FormData;
  const headers = { Authorization: `Bearer ${token}`, "Tieline-Version": API_VERSION, ...!isForm && { "Content-Type": "application/json" } };
  const answer = await fetch(`v1/${path}`, { method, headers, body: isForm ? body : body && JSON.stringify(body), cache: "no-store" })
    .catch(() => { throw new Refusal(0, `The ${SERVICE.name} does not answer.`); });
  if (answer.ok) return answer;
  const problem = await answer.json().catch(() => ({}));
  throw new Refusal(answer.status, problem.detail ?? `The ${SERVICE.name} answered with status ${answer.status}.`, problem.faults);
}

async function ask(path, options) {
  const answer = await request(path, options);
  return answer.status === 204 ? null : answer.json();
}

const query = (parameters) => new URLSearchParams(Object.entries(parameters).filter(([, value]) => value !== "" && value != null));

function save(blob, name) {
  const link = el("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), MINUTE);
}

const download = async (path, name) => save(await (await request(path)).blob(), name);
