// Keeps the page fresh, draws its charts, and sends operators' actions. The server renders and escapes all text.
"use strict";

const REFRESH_MS = 10_000;
const dialog = document.getElementById("action");
const form = dialog.querySelector("form");
let freshAt = new Date();
let pending = null;

function drawCharts() {
  if (!window.Plotly) return;
  for (const chart of document.querySelectorAll("[data-figure]")) {
    const { data, layout } = JSON.parse(chart.dataset.figure);
    Plotly.react(chart, data, layout, { displayModeBar: false, responsive: true });
  }
}

// Charts are carried over into the new markup, which keeps their zoom.
function replace(old, fresh) {
  for (const chart of old.querySelectorAll("[data-figure]")) {
    const successor = fresh.querySelector(`#${chart.id}`);
    if (successor) {
      chart.dataset.figure = successor.dataset.figure;
      successor.replaceWith(chart);
    } else {
      Plotly.purge(chart);
    }
  }
  old.replaceWith(fresh);
}

function showAge(isOld) {
  const banner = document.getElementById("old");
  banner.hidden = !isOld;
  banner.querySelector("span").textContent = `${freshAt.toISOString().slice(0, 19).replace("T", " ")} UTC`;
  document.body.classList.toggle("old", isOld);
}

async function refresh() {
  try {
    // Not location.href: fetch refuses a URL that has a password in it.
    const address = location.origin + location.pathname + location.search;
    const response = await fetch(address, { signal: AbortSignal.timeout(REFRESH_MS) });
    if (!response.ok && response.status !== 404) throw new Error(response.statusText);
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    for (const old of document.querySelectorAll("[data-live]")) {
      replace(old, document.adoptNode(page.getElementById(old.id)));
    }
    drawCharts();
    freshAt = new Date();
    showAge(false);
  } catch {
    showAge(true);
  }
}

function ask(button) {
  pending = { path: button.dataset.post, body: JSON.parse(button.dataset.body) };
  form.reset();
  form.elements.by.value = localStorage.getItem("operator") ?? "";
  form.querySelector("h2").textContent = button.textContent;
  form.querySelector("[data-subject]").textContent = button.dataset.subject;
  form.querySelector(".error").textContent = "";
  for (const part of form.querySelectorAll("[data-for]")) {
    part.hidden = part.dataset.for !== pending.path;
    for (const field of part.querySelectorAll("input, select")) field.disabled = part.hidden;
  }
  dialog.showModal();
}

async function send(event) {
  event.preventDefault();
  const body = { ...pending.body, ...Object.fromEntries(new FormData(form)) };
  if (body.time) body.time += "Z";
  localStorage.setItem("operator", body.by);
  let problem = "The daemon did not answer. Check whether it was done before you try again.";
  event.submitter.disabled = true;
  try {
    const headers = { "Content-Type": "application/json" };
    const response = await fetch(location.origin + pending.path, { method: "POST", headers, body: JSON.stringify(body) });
    problem = response.ok ? "" : (await response.json()).error;
  } catch {
    // The message above stands.
  }
  event.submitter.disabled = false;
  form.querySelector(".error").textContent = problem;
  if (!problem) {
    dialog.close();
    await refresh();
  }
}

document.addEventListener("click", ({ target }) => {
  if (target.matches("[data-post]")) ask(target);
  if (target.matches("[data-cancel]")) dialog.close();
});
// A tablet that wakes from sleep must not show old figures as new.
document.addEventListener("visibilitychange", () => document.hidden || refresh());
form.addEventListener("submit", send);
// Buttons work at once; charts wait for Plotly, which is large.
document.addEventListener("DOMContentLoaded", drawCharts);
setInterval(refresh, REFRESH_MS);
