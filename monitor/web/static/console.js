// The header's buttons, and the dialog through which every action is sent.
import { drawCharts } from "./charts.js";
import { chosenAlarms, refresh, showChosen, tell } from "./refresh.js";
import { post } from "./requests.js";

const dialog = document.getElementById("action");
const form = dialog.querySelector("form");
const valueInputs = () => [...form.querySelectorAll("[data-value]:enabled")];
let pending = null;

function showParts() {
  const kind = pending.kind ?? form.elements.kind?.value;
  for (const part of form.querySelectorAll("[data-for]")) {
    part.hidden = !part.dataset.for.split(" ").includes(pending.path) || (part.dataset.kind ?? kind) !== kind;
    for (const field of part.querySelectorAll("input, select")) field.disabled = part.hidden;
  }
}

function ask(button) {
  pending = { path: button.dataset.post, body: JSON.parse(button.dataset.body), ...JSON.parse(button.dataset.options) };
  if (pending.path.endsWith("ack-many")) pending.body.alarms = chosenAlarms().map((each) => JSON.parse(each));
  form.reset();
  showParts();
  for (const input of valueInputs()) {
    input.value = pending.values?.[input.dataset.value] ?? "";
    input.before = input.value;
  }
  if (form.elements.by) form.elements.by.value = localStorage.getItem("operator") ?? "";
  form.elements.note.required = Boolean(pending.reason);
  form.querySelector("[data-note]").textContent = pending.reason ? "Reason, since it is critical" : "Note";
  form.querySelector("h2").textContent = pending.title ?? button.textContent;
  form.querySelector("[data-subject]").textContent = button.dataset.subject ?? `Alarms chosen: ${pending.body.alarms.length}`;
  form.querySelector(".error").textContent = "";
  dialog.showModal();
}

async function send(event) {
  event.preventDefault();
  const body = { ...pending.body, ...Object.fromEntries(new FormData(form)) };
  if (body.failed) body.failed = true;
  if (valueInputs().length) {
    const changed = valueInputs().filter((input) => input.value !== (pending.values ? input.before : ""));
    body.values = Object.fromEntries(changed.map((input) => [input.dataset.value, input.value]));
  }
  if (body.by !== undefined) localStorage.setItem("operator", body.by);
  event.submitter.disabled = true;
  const answer = await post(pending.path, body);
  event.submitter.disabled = false;
  form.querySelector(".error").textContent = answer.error ?? "";
  if (answer.error) return refresh();
  dialog.close();
  if (answer.worse_since) tell(`Acknowledged: ${answer.acknowledged}. Left, since they have got worse meanwhile: ${answer.left.join(", ")}.`);
  else if (answer.beside?.length) tell(`Restored. Reading ${answer.beside.join(", ")} is of the same moment, and counts too: void it if it is wrong.`);
  else if (answer.before_commissioning) tell("It is stored, but is from before the unit was commissioned and does not count.");
  else tell("Done.");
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
  if (target.matches("#choose-all")) for (const box of document.querySelectorAll("[data-alarm]")) box.checked = target.checked;
  if (target.matches("dialog [name=kind]")) showParts();
  showChosen();
});
form.addEventListener("submit", send);
// Buttons work at once; charts wait for Plotly, which is large.
document.addEventListener("DOMContentLoaded", drawCharts);
showTheme();
