// The desk's dashboard: its pages, and its calls about runs.
"use strict";

const SERVICE = {
  name: "coordinator",
  title: "Tieline desk",
  roles: ["admin", "viewer", "region"],
  whoseToken: "Use the token of an administrator, a viewer or a region.",
  who: (me) => ({ admin: "Administrator", viewer: "Viewer" })[me.role] ?? regionName(me.region),
  tabs: (me) => [["#/", "Overview"], ...me.role === "region" ? [] : [["#/register", "Register"]]],
  page(hash) {
    const id = hash.match(/^#\/runs\/([\w-]+)$/)?.[1];
    if (id) return runPage(id);
    return hash === "#/register" && session.me.role !== "region" ? registerPage() : overviewPage();
  },
};

const runPath = (id) => `runs/${encodeURIComponent(id)}`;
const finished = (run) => ["completed", "failed"].includes(run.state);

async function publicationsOf(run, region, period) {
  const found = [];
  for (let total = Infinity; found.length < total;) {
    const page = await ask(`${runPath(run.id)}/publications?${query({ region, period, limit: 100, offset: found.length })}`);
    found.push(...page.items.map((item) => item.publication));
    total = page.items.length ? page.total : 0;
  }
  return found;
}
