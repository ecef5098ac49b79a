// The coordinator's public API. The token lives as long as the browser's tab.
"use strict";

const TOKEN_KEY = "tieline-token";
const API_VERSION = 2;
const session = { me: null };

class Refusal extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

async function request(path, { method = "GET", body, headers, token = sessionStorage.getItem(TOKEN_KEY) } = {}) {
  const sent = { Authorization: `Bearer ${token}`, "Content-Type": "application/json", "Tieline-Version": API_VERSION, ...headers };
  const answer = await fetch(`v1/${path}`, { method, headers: sent, body: body && JSON.stringify(body), cache: "no-store" })
    .catch(() => { throw new Refusal(0, "The coordinator does not answer."); });
  if (answer.ok) return answer;
  const problem = await answer.json().catch(() => ({}));
  throw new Refusal(answer.status, problem.detail ?? `The coordinator answered with status ${answer.status}.`);
}

const ask = async (path, options) => (await request(path, options)).json();
const runPath = (id) => `runs/${encodeURIComponent(id)}`;
const finished = (run) => ["completed", "failed"].includes(run.state);

async function publicationsOf(run, region, period) {
  const found = [];
  for (let total = Infinity; found.length < total;) {
    const query = new URLSearchParams({ region, period, limit: 100, offset: found.length });
    const page = await ask(`${runPath(run.id)}/publications?${query}`);
    found.push(...page.items.map((item) => item.publication));
    total = page.items.length ? page.total : 0;
  }
  return found;
}

async function download(run, by, format) {
  const file = await (await request(`${runPath(run.id)}/schedule?by=${by}&format=${format}`)).blob();
  const link = el("a", { href: URL.createObjectURL(file), download: `schedule-${run.id}-by-${by}.${format}` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), MINUTE);
}
