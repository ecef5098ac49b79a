// The register: the regions and their ties. An administrator can change it here.
"use strict";

const TIE_FIELDS = {
  reactance_pu: "Reactance, pu on 100 MVA (AC)", rating_mw: "Rating, MW", emergency_mw: "Emergency rating, MW (AC)",
  shift_rad: "Phase shift, rad (AC)", min_flow_mw: "Least flow, MW", max_flow_mw: "Most flow, MW",
  loss_mw: "Fixed loss, MW (HVDC)", loss_share: "Share lost (HVDC)", ramp_mw_per_min: "Ramp, MW a minute",
};
const TIE_KINDS = ["ac", "hvdc"];

const orElse = (asked, otherwise) => asked.catch((error) => (error.status === 404 ? otherwise : Promise.reject(error)));
const currentRegister = () => orElse(ask("register"), { regions: [], ties: [] });

/** `edit` gets the register as it is now, so that another desk's change is not lost. */
function changing(edit, done) {
  return acting(async () => {
    const register = await currentRegister();
    if (edit(register) === false) return;
    await ask("register", { method: "PUT", body: register });
    route();
    announce(done);
  });
}

const put = (list, old, entry) => (old >= 0 ? list.splice(old, 1, entry) : list.push(entry));

function regionForm(region) {
  const name = el("input", { id: "region-name", required: true, value: region?.name, readonly: Boolean(region) });
  const url = el("input", { id: "region-url", type: "url", required: true, value: region?.url, placeholder: "https://host:8101" });
  const token = el("input", { id: "region-token", type: "password", autocomplete: "off", required: !region });
  const store = changing(({ regions }) => {
    const old = regions.findIndex((one) => one.name === name.value.trim());
    if (old >= 0 && !region) throw new Error("The register has a region of this name already.");
    if (region && url.value !== region.url && !token.value) throw new Error("A new address needs its token too.");
    put(regions, old, { ...regions[old], name: name.value.trim(), url: url.value, token: token.value.trim() || undefined });
  }, "The region is saved.");
  return form({}, store, el("h3", {}, region ? `Change ${regionName(region.name)}` : "Add a region by hand"), row(
    field("Name", name), field("Agent's address", url, true), field(region ? "New token, if it changes" : "Token from its operator", token),
    el("button", { class: "primary" }, "Save region")));
}

function handoverField() {
  const input = el("input", { id: "handover", type: "file", multiple: true, accept: ".json" });
  input.addEventListener("change", acting(async () => {
    const files = [...input.files];
    input.value = "";
    for (const file of files) {
      const body = await file.text().then(JSON.parse).catch(() => { throw new Error(`${file.name} is not a hand-over file.`); });
      await ask("register/regions", { method: "POST", body });
    }
    route();
    announce("The regions are added.");
  }));
  return el("div", { class: "drop" }, field("Add or update regions from their operators' hand-over files", input));
}

function tieForm(names, tie) {
  const id = el("input", { id: "tie-id", required: true, value: tie?.id, readonly: Boolean(tie) });
  const [from, to] = ["from", "to"].map((end, at) => choice(`tie-${end}`, names, null, tie ? names.indexOf(tie[`${end}_region`]) : at));
  const kind = choice("tie-kind", ["AC", "HVDC"], null, Math.max(0, TIE_KINDS.indexOf(tie?.kind)));
  const numbers = Object.keys(TIE_FIELDS).map((key) => [key, el("input", { id: `tie-${key}`, type: "number", step: "any", value: tie?.[key] })]);
  const store = changing(({ ties }) => {
    const old = ties.findIndex((one) => one.id === id.value.trim());
    if (old >= 0 && !tie) throw new Error("The register has a tie of this id already.");
    const given = numbers.filter(([, input]) => input.value !== "").map(([key, input]) => [key, input.valueAsNumber]);
    put(ties, old, { id: id.value.trim(), from_region: names[from.value], to_region: names[to.value], kind: TIE_KINDS[kind.value], ...Object.fromEntries(given) });
  }, "The tie is saved.");
  return form({}, store, el("h3", {}, tie ? `Change tie ${tie.id}` : "Add a tie"),
    row(field("Id", id), field("From", from), field("To", to), field("Kind", kind)),
    row(numbers.map(([key, input]) => field(TIE_FIELDS[key], input))), row(el("button", { class: "primary" }, "Save tie")),
    soft("An empty limit means none. A flow is positive from the first region to the second."));
}

function registerView({ regions, ties }, pairing) {
  const isAdmin = session.me.role === "admin";
  const [regionEditor, tieEditor, names] = [el("div", {}, regionForm()), el("div"), regions.map((one) => one.name)];
  if (names.length > 1) tieEditor.append(tieForm(names));
  const actions = (label, editor, editing, remove) => (isAdmin ? [["Change", null, (_, one) => [
    button("Edit", () => {
      show(editor, editing(one));
      editor.querySelector("input:not([readonly])").focus();
    }, { class: "link", "aria-label": `Edit ${label(one)}` }),
    button("Remove", changing((register) => confirm(`Remove ${label(one)}?`) && remove(register, one), "It is removed."), { class: "link", "aria-label": `Remove ${label(one)}` }),
  ]]] : []);
  const removeRegion = (register, { name }) => Object.assign(register, {
    regions: register.regions.filter((one) => one.name !== name), ties: register.ties.filter((one) => ![one.from_region, one.to_region].includes(name)),
  });
  const removeTie = (register, { id }) => Object.assign(register, {
    regions: register.regions.map((one) => ({ ...one, declared: one.declared?.filter((own) => own.id !== id) })), ties: register.ties.filter((one) => one.id !== id),
  });
  const open = [...pairing.disagreements, ...pairing.waiting];
  return [
    open.length > 0 && fill(section("pairing", "Ties that are not settled", soft("Runs fail until the operators' lists and the register agree."),
      sheet("pairing-table", "Ties that are not settled", [["What is open", (text) => text]], open)), { class: "warn" }, []),
    section("register-regions", "Regions", regions.length ? sheet("register-regions-table", "Regions", [
      ["Region", (one) => one.name], ["Agent's address", (one) => one.url],
      ["#~Ties", (one) => ties.filter((tie) => [tie.from_region, tie.to_region].includes(one.name)).length, AS.plain],
      ...actions((one) => `region ${one.name} with its ties`, regionEditor, regionForm, removeRegion),
    ], regions) : soft("No region is registered."), isAdmin && [handoverField(), regionEditor]),
    section("register-ties", "Ties", ties.length ? sheet("register-ties-table", "Ties", [
      ["Tie", (one) => one.id], ["From", (one) => one.from_region], ["To", (one) => one.to_region], ["~Kind", (one) => one.kind.toUpperCase()],
      ["#~Reactance, pu", (one) => one.reactance_pu, (pu) => (pu == null ? "–" : figure(pu, 5))],
      ["#Rating, MW", (one) => one.rating_mw], ["#~Emergency, MW", (one) => one.emergency_mw],
      ...actions((one) => `tie ${one.id}`, tieEditor, (one) => tieForm(names, one), removeTie),
    ], ties) : soft("No tie is registered."), isAdmin && tieEditor),
  ];
}

function registerPage() {
  const [body, drawn] = [el("div", { class: "stack" }), whenChanged()];
  async function refresh() {
    const both = await Promise.all([currentRegister(), orElse(ask("register/pairing"), { waiting: [], disagreements: [] })]);
    if (!body.contains(document.activeElement?.closest("form") ?? null)) drawn(both, () => show(body, registerView(...both)));
    return 10_000;
  }
  return { nodes: [el("div", {}, el("h1", {}, "Register"), soft("A change applies to the runs that start after it.")), body], tasks: [refresh] };
}
