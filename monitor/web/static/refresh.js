// Keeps the page fresh. The server renders and escapes all text.
import { carryCharts, drawCharts } from "./charts.js";
import { soundIfNew } from "./sound.js";

const REFRESH_MS = 10_000;
let freshAt = new Date();

function showAge(isOld) {
  const banner = document.getElementById("old");
  banner.hidden = !isOld;
  banner.querySelector("span").textContent = freshAt.toLocaleString("sv", { timeZone: document.body.dataset.zone });
  document.body.classList.toggle("old", isOld);
}

export const chosenAlarms = () => [...document.querySelectorAll("[data-alarm]:checked")].map((box) => box.dataset.alarm);

export function showChosen() {
  const button = document.querySelector(".bulk button");
  if (!button) return;
  button.disabled = !chosenAlarms().length;
  document.getElementById("choose-all").checked = !document.querySelector("[data-alarm]:not(:checked)");
}

export async function refresh() {
  try {
    const address = location.origin + (document.body.dataset.refresh ?? location.pathname + location.search);
    const response = await fetch(address, { signal: AbortSignal.timeout(REFRESH_MS) });
    if (response.status === 401) return location.reload(); // the session has ended
    if (!response.ok && response.status !== 404) throw new Error(response.statusText);
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    const chosen = chosenAlarms();
    for (const old of document.querySelectorAll("[data-live]")) {
      const fresh = document.adoptNode(page.getElementById(old.id));
      carryCharts(old, fresh);
      old.replaceWith(fresh);
    }
    for (const box of document.querySelectorAll("[data-alarm]")) box.checked = chosen.includes(box.dataset.alarm);
    showChosen();
    drawCharts();
    soundIfNew();
    freshAt = new Date();
    showAge(false);
  } catch {
    showAge(true);
  }
}

export function tell(text) {
  const toast = document.getElementById("toast");
  [toast.textContent, toast.hidden] = [text, false];
  clearTimeout(toast.timer);
  toast.timer = setTimeout(() => (toast.hidden = true), 8000 + 60 * text.length);
}

// A tablet that wakes from sleep must not show old figures as new.
document.addEventListener("visibilitychange", () => document.hidden || refresh());
setInterval(refresh, REFRESH_MS);
