// Previews a spreadsheet at each change of the form, and imports it when asked. The file is sent again each time.
import { choicesIn, inOurWords } from "./advice.js";
import { refresh, tell } from "./refresh.js";
import { LONG_MS, post } from "./requests.js";

const form = document.getElementById("upload");
const ids = ["file", "preview", "import", "mapping", "mapping-file"];
const [fileInput, preview, importButton, mappingText, mappingFile] = ids.map((id) => document.getElementById(id));
const names = new Map();
let [latest, typedMapping, previewed] = [0, "", null];

function element(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

function showError(text) {
  preview.querySelector(".error").textContent = inOurWords(form, text ?? "");
}

// The file as it is now. Chromium will not read one that has changed since it was chosen, so it must be chosen again.
async function content() {
  const [file] = fileInput.files;
  try {
    if (file.size <= form.dataset.megabytes * 2 ** 20) return new Uint8Array(await file.arrayBuffer());
    showError(`The limit for an upload is ${Number(form.dataset.megabytes)} MB.`);
  } catch {
    showError(`${file.name} has changed since it was chosen. Choose it again, for a new preview.`);
    fileInput.value = "";
    fileInput.dataset.again = file.name;
    if (navigator.userActivation?.isActive) fileInput.click();
  }
  for (const id of ["outcome", "advice"]) document.getElementById(id).replaceChildren();
  return null;
}

function upload(bytes, more) {
  const query = new URLSearchParams([...new FormData(form), ...Object.entries({ name: fileInput.files[0].name, ...more })]);
  for (const [heading, meaning] of names) query.append("map", `${heading}=${meaning}`);
  if (typedMapping) query.append("mapping", typedMapping);
  return post(`${form.dataset.path}?${query}`, bytes, "application/octet-stream", LONG_MS);
}

function take({ names: chosen = [], field, value }) {
  for (const [heading, meaning] of chosen) names.set(heading, meaning || "ignore");
  if (field) field.value = value;
  look();
}

function showColumns(columns) {
  const rows = columns.map(({ column, read_as: meaning, examples, unit, converted }) => {
    const choice = document.getElementById("meanings").content.firstElementChild.cloneNode(true);
    choice.value = meaning === "sampled" ? "time" : (meaning ?? "");
    choice.setAttribute("aria-label", `Read ${column} as`);
    choice.addEventListener("change", (event) => {
      event.stopPropagation();
      take({ names: [[column, choice.value]] });
    });
    const row = document.createElement("tr");
    row.append(element("td", column), element("td", examples.join("; "), { className: "muted" }), element("td", "", { className: "whole" }));
    row.lastChild.append(choice);
    if (mappingText) row.append(element("td", unit), element("td", converted && `${examples[0]} → ${converted}`));
    return row;
  });
  preview.querySelector("#columns tbody").replaceChildren(...rows);
}

function showAdvice(texts) {
  const buttons = choicesIn(form, texts).map((choice) => element("button", choice.label, { type: "button", onclick: () => take(choice) }));
  document.getElementById("advice").replaceChildren(...buttons);
}

// The first few lines, and the rest folded away. `total` counts those that the daemon did not list too.
function upTo(most, lines, total = lines.length) {
  const items = lines.map((line) => element("li", inOurWords(form, line)));
  if (total <= most) return items;
  const [rest, list] = [element("details", ""), element("ul", "")];
  list.append(...items.slice(most), ...(total > lines.length ? [element("li", `The last ${total - lines.length} are not listed.`)] : []));
  rest.append(element("summary", `And ${total - most} more.`), list);
  const last = element("li", "");
  last.append(rest);
  return [...items.slice(0, most), last];
}

function showLines(counts, items) {
  const list = document.createElement("ul");
  list.append(...items);
  document.getElementById("outcome").replaceChildren(element("h3", "What would change"), element("p", counts), list);
}

function showRegister(answer) {
  const changes = answer.changes.map((c) => `${c.site}/${c.asset} would be ${c.action}: ${c.detail}.`);
  showLines(`Units: ${answer.message}, and ${answer.unchanged} unchanged.`, [...upTo(50, changes), ...upTo(50, answer.notes.map((text) => `Note: ${text}.`))]);
}

function showReadings(answer) {
  const described = answer.registrable.map((u) => `The file says that ${u.site}/${u.asset} is a ${(u.type ?? "power transformer").replaceAll("_", " ")}${u.commissioned ? ` of ${u.commissioned}` : ""}.`);
  document.getElementById("registrable").hidden = !described.length;
  const changes = answer.condition_changes.map((c) => `${c.site}/${c.asset} would go from condition ${c.before} to ${c.after}.`);
  const lines = [
    ...upTo(20, changes.length ? changes : ["No asset's condition would change."]),
    ...upTo(20, answer.new_assets.map((name) => `${name} would be a new asset.`)),
    ...upTo(20, described),
    ...upTo(20, answer.warnings.map((text) => `Warning: ${text}.`)),
    ...upTo(10, answer.refusals.map(({ origin, reason }) => `Refused: ${origin}: ${reason}.`), answer.refused + answer.partly_refused),
    ...upTo(50, answer.notes.map((text) => `Note: ${text}.`)),
  ];
  const inPart = answer.partly_refused ? `, and ${answer.partly_refused} more in part, whose other values are kept` : "";
  const counts = `New readings: ${answer.accepted}. Already stored: ${answer.duplicate}. Rows refused: ${answer.refused} of ${answer.rows}${inPart}.`;
  showLines(counts, lines);
}

async function look() {
  const mine = ++latest;
  importButton.disabled = true;
  preview.hidden = !fileInput.files.length;
  if (preview.hidden) return;
  document.getElementById("outcome").replaceChildren(element("p", "Reading…", { className: "muted" }));
  const bytes = await content();
  if (!bytes) return;
  const answer = await upload(bytes, { dry_run: true });
  if (mine !== latest) return;
  previewed = bytes;
  showError(answer.error);
  if (mappingText && (answer.mapping || !typedMapping)) mappingText.value = answer.mapping ?? "";
  showColumns(answer.columns ?? []);
  showAdvice(answer.error ? [answer.error] : answer.notes);
  if (answer.error) {
    document.getElementById("outcome").replaceChildren();
    form.querySelector("details").open ||= /--(?!map)/.test(answer.error) && !document.querySelector("#advice button");
  } else {
    answer.changes ? showRegister(answer) : showReadings(answer);
    importButton.disabled = !(answer.changes?.length || answer.accepted || (answer.duplicate && document.getElementById("save-mapping").value) || (answer.registrable?.length && form.elements.register.checked));
  }
}

form.addEventListener("change", async ({ target }) => {
  if (target === fileInput && fileInput.files[0]?.name !== fileInput.dataset.again) {
    names.clear();
    typedMapping = "";
    for (const name of ["nd", "unregistered", "differing"]) if (form.elements[name]) form.elements[name].value = "";
  }
  delete fileInput.dataset.again;
  if (target === mappingFile && mappingFile.files.length) mappingText.value = await mappingFile.files[0].text();
  if (target === mappingFile || target === mappingText) {
    names.clear(); // the text has them
    typedMapping = mappingText.value;
  }
  const onlySaves = target.id === "save-mapping" && importButton.disabled;
  if (target.name || onlySaves || [fileInput, mappingFile, mappingText].includes(target)) look();
});
document.getElementById("zones")?.append(...Intl.supportedValuesOf("timeZone").map((zone) => new Option(zone)));
// Enter in a field must not import.
form.addEventListener("keydown", (event) => event.key === "Enter" && event.target.matches("input:not([type=file])") && event.preventDefault());
form.addEventListener("submit", async (event) => {
  event.preventDefault();
  importButton.disabled = true;
  const bytes = await content();
  if (!bytes) return;
  if (bytes.length !== previewed.length || bytes.some((byte, at) => byte !== previewed[at])) {
    tell("The file has changed since its preview. This is the new one; nothing is stored yet.");
    return look();
  }
  const [by, note, name] = ["by", "note", "save-mapping"].map((id) => document.getElementById(id)?.value.trim() ?? "");
  const answer = await upload(bytes, { by, note, save_mapping: name });
  showError(answer.error);
  importButton.disabled = !answer.error;
  if (answer.error) return;
  form.reset();
  preview.hidden = true;
  tell(answer.changes ? `Done: ${answer.message}.` : `Readings imported: ${answer.accepted}.`);
  await refresh();
});
look(); // a file may have been chosen before this script arrived, or kept by the browser over a reload
