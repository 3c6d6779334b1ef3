// Previews a spreadsheet at each change of the form, and imports it when asked. The file is sent again each time.
import { refresh, tell } from "./refresh.js";
import { post } from "./requests.js";

const form = document.getElementById("upload");
const [fileInput, preview, importButton] = ["file", "preview", "import"].map((id) => document.getElementById(id));
const mapping = new Map();
let latest = 0;

function element(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

// Messages name the command's options, which are fields here.
function inOurWords(text) {
  const labelled = (option, name) => {
    const label = [...(form.elements[name]?.parentElement.childNodes ?? [])].find((node) => node.data?.trim());
    return label ? `“${label.data.trim()}”` : option;
  };
  return text.replace(/--map 'HEADING=name'/, "“Read as”, below").replace(/--([a-z]+)/g, labelled);
}

async function upload(more) {
  const [file] = fileInput.files;
  if (file.size > form.dataset.megabytes * 2 ** 20) return { error: `The limit for an upload is ${Number(form.dataset.megabytes)} MB.` };
  const query = new URLSearchParams([...new FormData(form), ...Object.entries({ name: file.name, ...more })]);
  for (const [heading, meaning] of mapping) query.append("map", `${heading}=${meaning}`);
  return post(`${form.dataset.path}?${query}`, file, "application/octet-stream");
}

function remap(heading, meaning) {
  mapping.set(heading, meaning || "ignore");
  look();
}

function showColumns(columns) {
  const rows = columns.map(({ column, read_as: meaning, examples }) => {
    const choice = document.getElementById("meanings").content.firstElementChild.cloneNode(true);
    choice.value = meaning === "sampled" ? "time" : (meaning ?? "");
    choice.setAttribute("aria-label", `Read ${column} as`);
    choice.addEventListener("change", (event) => {
      event.stopPropagation();
      remap(column, choice.value);
    });
    const row = document.createElement("tr");
    row.append(element("td", column), element("td", examples.join(", "), { className: "muted" }), element("td", "", { className: "whole" }));
    row.lastChild.append(choice);
    return row;
  });
  preview.querySelector("#columns tbody").replaceChildren(...rows);
}

// Each --map that a message advises becomes a button.
function showAdvice(texts) {
  const advised = [...texts.join(" ").matchAll(/--map '((?:[^']|'\\'')+)=([^'=]+)'/g)].filter(([, heading]) => heading !== "HEADING");
  const buttons = advised.map(([, quoted, meaning]) => {
    const heading = quoted.replaceAll("'\\''", "'");
    const label = meaning === "ignore" ? `Ignore ${heading}` : `Read ${heading} as ${meaning}`;
    return element("button", label, { type: "button", onclick: () => remap(heading, meaning) });
  });
  document.getElementById("advice").replaceChildren(...buttons);
}

const upTo = (most, lines) => (lines.length > most ? [...lines.slice(0, most), `And ${lines.length - most} more.`] : lines);

function showLines(counts, lines) {
  const list = document.createElement("ul");
  list.append(...lines.map((line) => element("li", inOurWords(line))));
  document.getElementById("outcome").replaceChildren(element("h3", "What would change"), element("p", counts), list);
}

function showRegister(answer) {
  const changes = answer.changes.map((c) => `${c.site}/${c.asset} would be ${c.action}: ${c.detail}.`);
  showLines(`Units: ${answer.message}, and ${answer.unchanged} unchanged.`, [...upTo(50, changes), ...answer.notes.map((text) => `Note: ${text}.`)]);
}

function showReadings(answer) {
  const described = answer.registrable.map((u) => `The file says that ${u.site}/${u.asset} is a ${(u.type ?? "power transformer").replaceAll("_", " ")}${u.commissioned ? ` of ${u.commissioned}` : ""}.`);
  document.getElementById("registrable").hidden = !described.length;
  const changes = answer.condition_changes.map((c) => `${c.site}/${c.asset} would go from condition ${c.before} to ${c.after}.`);
  const lines = [
    ...(changes.length ? changes : ["No asset's condition would change."]),
    ...upTo(20, answer.new_assets.map((name) => `${name} would be a new asset.`)),
    ...upTo(20, described),
    ...answer.warnings.map((text) => `Warning: ${text}.`),
    ...answer.refusals.slice(0, 10).map(({ origin, reason }) => `Refused: ${origin}: ${reason}.`),
    ...answer.notes.map((text) => `Note: ${text}.`),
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
  const answer = await upload({ dry_run: true });
  if (mine !== latest) return;
  preview.querySelector(".error").textContent = inOurWords(answer.error ?? "");
  showColumns(answer.columns ?? []);
  showAdvice(answer.error ? [answer.error] : answer.notes);
  if (answer.error) {
    document.getElementById("outcome").replaceChildren();
    form.querySelector("details").open ||= /--(?!map)/.test(answer.error);
  } else {
    answer.changes ? showRegister(answer) : showReadings(answer);
    importButton.disabled = !(answer.changes?.length || answer.accepted || (answer.registrable?.length && form.elements.register.checked));
  }
}

form.addEventListener("change", ({ target }) => {
  if (target === fileInput) mapping.clear();
  if (target === fileInput || target.name) look();
});
// Enter in a field must not import.
form.addEventListener("keydown", (event) => event.key === "Enter" && event.target.matches("input:not([type=file])") && event.preventDefault());
form.addEventListener("submit", async (event) => {
  event.preventDefault();
  importButton.disabled = true;
  const answer = await upload({ by: document.getElementById("by")?.value ?? "", note: document.getElementById("note").value });
  preview.querySelector(".error").textContent = answer.error ?? "";
  if (answer.error) return;
  form.reset();
  preview.hidden = true;
  tell(answer.changes ? `Done: ${answer.message}.` : `Readings imported: ${answer.accepted}.`);
  await refresh();
});
look(); // a file may have been chosen before this script arrived, or kept by the browser over a reload
