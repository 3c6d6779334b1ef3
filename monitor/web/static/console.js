// The header's buttons, and the dialog through which every action is sent.
import { drawCharts } from "./charts.js";
import { chosenAlarms } from "./choosing.js";
import { refresh, tell } from "./refresh.js";
import { LONG_MS, post } from "./requests.js";

const dialog = document.getElementById("action");
const form = dialog.querySelector("form");
const valueInputs = () => [...form.querySelectorAll("[data-value]:enabled")];
let pending = null;

function showParts() {
  const kind = pending.kind ?? form.elements.kind?.value;
  for (const part of form.querySelectorAll("[data-for]")) {
    const [name, value] = part.dataset.when?.split("=") ?? [];
    const applies = !name || String(pending.body[name] ?? form.elements[name]?.value) === value;
    part.hidden = !part.dataset.for.split(" ").includes(pending.path) || (part.dataset.kind ?? kind) !== kind || !applies;
    for (const field of part.querySelectorAll("input, select")) field.disabled = part.hidden;
  }
}

// A value that the dialog has no field for, such as a nameplate's own text, gets one.
function addFields(values) {
  const more = form.querySelector("[data-more]");
  more?.replaceChildren();
  if (!more || more.hidden) return;
  const known = valueInputs().map((input) => input.dataset.value);
  for (const name of Object.keys(values).filter((each) => !known.includes(each) && each !== "retired")) {
    const input = Object.assign(document.createElement("input"), { autocomplete: "off" });
    input.dataset.value = name;
    more.append(document.createElement("label"));
    more.lastChild.append(name, input);
  }
}

function ask(button) {
  pending = { path: button.dataset.post, body: JSON.parse(button.dataset.body), ...JSON.parse(button.dataset.options) };
  const chosen = pending.path.endsWith("ack-many") ? chosenAlarms() : [];
  if (pending.path.endsWith("ack-many")) pending.body.alarms = chosen.map((box) => JSON.parse(box.dataset.alarm));
  const lines = pending.lines ?? chosen.map((box) => box.dataset.about);
  const items = lines.map((textContent) => Object.assign(document.createElement("li"), { textContent }));
  form.querySelector("[data-chosen]").replaceChildren(...items);
  form.reset();
  showParts();
  addFields(pending.values ?? {});
  for (const input of valueInputs()) {
    input.value = pending.values?.[input.dataset.value] ?? "";
    input.before = pending.whole ? "" : input.value;
  }
  for (const [name, value] of Object.entries(pending.fields ?? {})) form.elements[name].value = value;
  showParts();
  if (form.elements.by) form.elements.by.value = localStorage.getItem("operator") ?? "";
  form.elements.note.required = Boolean(pending.reason);
  form.querySelector("[data-note]").textContent = pending.reason || "Note";
  form.querySelector("h2").textContent = pending.title ?? button.textContent;
  form.querySelector("[data-subject]").textContent = button.dataset.subject ?? `Alarms chosen: ${pending.body.alarms.length}`;
  showAnswer({});
  showPreview("");
  dialog.showModal();
}

function showAnswer({ error, signedOut }) {
  form.querySelector(".error").textContent = error ?? "";
  form.querySelector("[data-sign-in]").hidden = !signedOut;
  form.querySelector(".primary").disabled = false;
}

// An action that has a preview is sent twice: once to see what it would do, and again to do it.
function showPreview(text) {
  form.querySelector("[data-preview]").textContent = text;
  form.querySelector(".primary").textContent = pending.preview && !text ? "Preview" : "Confirm";
}

function bodyOfForm() {
  const body = { ...pending.body, ...Object.fromEntries(new FormData(form)) };
  if (body.failed) body.failed = true;
  const [name, value] = [...form.querySelectorAll("[data-pair]:enabled")].map((input) => input.value.trim());
  if (valueInputs().length || name !== undefined) {
    const changed = valueInputs().filter((input) => input.value !== (input.before ?? ""));
    body.values = Object.fromEntries([...changed.map((input) => [input.dataset.value, input.value]), ...(name || value ? [[name, value]] : [])]);
  }
  if (pending.preview) body.dry_run = !form.querySelector("[data-preview]").textContent;
  return body;
}

async function send(event) {
  event.preventDefault();
  const body = bodyOfForm();
  if (body.by !== undefined) localStorage.setItem("operator", body.by);
  form.querySelector(".primary").disabled = true;
  const [asked, what] = [pending, ["h2", "[data-subject]"].map((part) => form.querySelector(part).textContent).join(", ")];
  const answer = await post(asked.path, body, undefined, asked.slow ? LONG_MS : undefined);
  // Its dialog has been closed meanwhile, and the one that is open now, if any, is about something else.
  if (asked !== pending || !dialog.open) {
    if (!body.dry_run) tell(`${what}: ${answer.error ?? "done."}`);
    return refresh();
  }
  showAnswer(answer);
  if (answer.error) return refresh();
  if (body.dry_run) return showPreview(`${answer.message}.`);
  dialog.close();
  if (pending.then) return location.assign(pending.then);
  if (answer.worse_since) tell(`Acknowledged: ${answer.acknowledged}. Left, since they have got worse meanwhile: ${answer.left.join(", ")}.`);
  // An alarm's own message is no account of what was done to it.
  else tell(answer.message && !answer.rule ? `Done: ${answer.message}.` : "Done.");
  // The page's address may now mean another unit, or none.
  if (answer.was) history.replaceState(null, "", `/asset?${new URLSearchParams({ site: answer.site, name: answer.asset })}`);
  await refresh();
  setTimeout(refresh, 1500); // by when the daemon has assessed the asset again
}

function showTheme() {
  document.getElementById("theme").textContent = document.documentElement.dataset.theme === "dark" ? "Light" : "Dark";
  drawCharts();
}

document.addEventListener("click", async ({ target }) => {
  if (target.matches("[data-post]")) ask(target);
  if (target.matches("[data-cancel]")) dialog.close();
  if (target.matches("#theme")) {
    localStorage.setItem("theme", (document.documentElement.dataset.theme = target.textContent.toLowerCase()));
    showTheme();
  }
  if (target.matches("#sign-out")) {
    const { error } = await post("/api/logout", {});
    error ? tell(error) : location.assign("/login");
  }
});
document.addEventListener("change", ({ target }) => {
  if (target.matches("dialog select")) showParts();
});
form.addEventListener("input", ({ target }) => target.name === "into" && showPreview(""));
form.addEventListener("submit", send);
// Buttons work at once; charts wait for Plotly, which is large.
document.addEventListener("DOMContentLoaded", drawCharts);
showTheme();
