// Dropping files in. Each is given a kind by its name, which the operator can correct.
"use strict";

const KINDS = {
  network: "Network", units: "Units", storage: "Storage", ties: "Ties", load: "Load", renewables: "Renewables", inflow: "Inflow",
  outages: "Outages", contingencies: "Contingencies", measurement: "Measured outputs",
};
const NETWORK_ENDING = /\.(m|mat|nc|zip|rawx?|ucte?|x?iidm|xml)$/;

/** In the order in which they are sent. Each has its route, and the form's field for each kind. */
const UPLOADS = [
  ["network", { network: "file", units: "units", storage: "storage" }], ["ties", { ties: "file" }],
  ["forecasts", { load: "load", renewables: "renewables", inflow: "inflow" }],
  ["outages", { outages: "file" }], ["contingencies", { contingencies: "file" }], ["measurement", { measurement: "file" }],
];

function kindOf(file) {
  const name = file.name.toLowerCase();
  return NETWORK_ENDING.test(name) ? "network" : Object.keys(KINDS).find((kind) => name.split(/[^a-z]/)[0] === kind) ?? "";
}

function requireSendable(staged) {
  const kinds = staged.map((one) => one.kind);
  const twice = kinds.find((kind, at) => kinds.indexOf(kind) !== at);
  if (!staged.length) throw new Error("Choose or drop some files first.");
  if (kinds.includes("")) throw new Error(`Say what ${staged[kinds.indexOf("")].file.name} holds, or remove it.`);
  if (twice) throw new Error(`Two files are of the kind “${KINDS[twice]}”; upload one at a time.`);
  if (!kinds.includes("network") && kinds.some((kind) => ["units", "storage"].includes(kind))) {
    throw new Error("The tables of units and storage belong to the network; upload it with them.");
  }
}

/** Stops at the first that is refused. What has been stored leaves `staged`. */
async function send(staged, options, replace, tell) {
  for (const [path, fields] of UPLOADS) {
    const own = staged.filter((one) => Object.hasOwn(fields, one.kind));
    if (!own.length) continue;
    const [body, names] = [new FormData(), own.map((one) => one.file.name).join(", ")];
    for (const { kind, file } of own) body.append(fields[kind], file);
    const line = el("p", {}, badge("busy", "Reading"), ` ${names}`);
    tell(line);
    try {
      const standing = await ask(`${path}?${query(options)}`, { method: path === "forecasts" && !replace ? "PATCH" : "PUT", body });
      show(line, badge("good", "Stored"), ` ${names}`);
      tell(obstacleBanner(standing));
      for (const one of own) staged.splice(staged.indexOf(one), 1);
    } catch (error) {
      show(line, badge("bad", "Refused"), ` ${names}. Nothing of ${own.length > 1 ? "these files" : "it"} was stored.`);
      tell(error.faults?.length ? faultsSheet("upload-faults-table", error.faults) : el("pre", {}, error.message));
      if (error.status === 0) tell(soft("If you have changed a file since you chose it, choose it again."));
      return;
    }
  }
}

const obstacleBanner = (standing) => standing?.obstacle && el("p", { class: "banner bad" },
  `The schedule in force can no longer be followed, from ${moment(standing.obstacle.start)}. The desk sees that you ask for a new run.\n${standing.obstacle.detail}`);

function uploadSection(changed) {
  const [staged, list, outcome] = [[], el("div"), el("div", { id: "upload-outcome", role: "status" })];
  const picker = el("input", { id: "files", type: "file", multiple: true });
  const replace = el("input", { id: "replace", type: "checkbox" });
  const pick = (id, values) => el("select", { id }, values.map((value) => el("option", { value }, value || "Tell from the file")));
  const options = {
    timezone: el("input", { id: "timezone", placeholder: "UTC", list: "zones" }), date_order: pick("date-order", ["", "dmy", "mdy", "ymd"]),
    decimal: pick("decimal", ["", "point", "comma"]), encoding: el("input", { id: "encoding", placeholder: "Unicode" }),
  };

  function draw() {
    const kinds = ["", ...Object.keys(KINDS)];
    const rows = staged.map((one, at) => [
      one.file.name,
      fill(choice(`kind-${at}`, kinds.map((kind) => KINDS[kind] ?? "Choose…"), (event) => { one.kind = kinds[event.target.value]; }, kinds.indexOf(one.kind)),
        { "aria-label": `What ${one.file.name} holds` }, []),
      button("Remove", () => {
        staged.splice(at, 1);
        draw();
        picker.focus();
      }, { class: "link", "aria-label": `Remove ${one.file.name}` }),
    ]);
    show(list, rows.length > 0 && table("staged-table", "Files to upload", ["File", "It holds", "Change"], rows));
  }

  function stage(files) {
    for (const file of files) {
      const old = staged.find((one) => one.file.name === file.name);
      if (old) old.file = file;
      else staged.push({ file, kind: kindOf(file) });
    }
    picker.value = "";
    draw();
  }

  const zone = el("div", {
    id: "drop", class: "drop",
    dragover: (event) => {
      event.preventDefault();
      zone.classList.add("over");
    },
    dragleave: () => zone.classList.remove("over"),
    drop: (event) => {
      event.preventDefault();
      zone.classList.remove("over");
      stage([...event.dataTransfer.files]);
    },
  }, field("Drop files here, or choose them", picker),
  soft("A network from MATPOWER, pandapower, PyPSA, PSS/E, UCTE or CGMES, and tables such as ties.csv, load.csv and renewables.csv."));
  picker.addEventListener("change", () => stage([...picker.files]));

  const upload = acting(async () => {
    requireSendable(staged);
    show(outcome);
    const given = Object.fromEntries(Object.entries(options).map(([name, input]) => [name, input.value.trim()]));
    await send(staged, given, replace.checked, (node) => node && outcome.append(node));
    draw();
    await changed();
  });
  return section("upload", "Upload", form({}, upload, zone, list,
    el("details", {}, el("summary", {}, "How to read the tables"),
      row(field("Time zone of times with no offset", options.timezone), field("Order of dates", options.date_order),
        field("Decimal mark", options.decimal), field("Code page", options.encoding)),
      el("datalist", { id: "zones" }, Intl.supportedValuesOf("timeZone").map((value) => el("option", { value }))),
      el("label", { class: "tick" }, replace, "In the forecasts' times, drop the series that these files do not hold")),
    row(el("button", { id: "upload-files", class: "primary" }, "Upload"))), outcome);
}
