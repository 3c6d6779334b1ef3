// Keeps the page fresh. The server renders and escapes all text.
import { carryCharts, drawCharts } from "./charts.js";
import { showChosen } from "./choosing.js";
import { soundIfNew } from "./sound.js";

const REFRESH_MS = 10_000;
let [freshAt, latest, shown] = [new Date(), 0, 0];

// `cause` is why the page is old, if it is.
function showAge(cause) {
  const banner = document.getElementById("old");
  banner.hidden = !cause;
  for (const each of banner.querySelectorAll("[data-cause]")) each.hidden = each.dataset.cause !== cause;
  banner.querySelector("time").textContent = freshAt.toLocaleString("sv", { timeZone: document.body.dataset.zone });
  document.body.classList.toggle("old", Boolean(cause));
}

// What a control does, by which its successor is found. Its place in the list may be another alarm's by then.
function identity(control) {
  const { post, body } = control.dataset;
  return [control.tagName, control.id, post, body, control.getAttribute("href"), control.matches("summary") && control.parentElement.id].join();
}

function replace(old, fresh) {
  const focused = old.contains(document.activeElement) ? document.activeElement : null;
  const successor = (each) => {
    const alike = (root) => [...root.querySelectorAll(each.tagName)].filter((other) => identity(other) === identity(each));
    return alike(fresh)[alike(old).indexOf(each)];
  };
  const folds = [...old.querySelectorAll("details")].map((fold) => [successor(fold), fold.open]);
  const scrolled = [...old.querySelectorAll(".scroll")].map((box) => box.scrollLeft);
  const toFocus = focused && successor(focused);
  for (const [fold, isOpen] of folds) if (fold) fold.open = isOpen;
  carryCharts(old, fresh);
  old.replaceWith(fresh);
  fresh.querySelectorAll(".scroll").forEach((box, at) => (box.scrollLeft = scrolled[at] ?? 0));
  showChosen();
  toFocus?.focus({ preventScroll: true });
}

export async function refresh() {
  const mine = ++latest;
  try {
    const address = location.origin + (document.body.dataset.refresh ?? location.pathname + location.search);
    const response = await fetch(address, { signal: AbortSignal.timeout(REFRESH_MS) });
    if (response.status === 401) return showAge("session");
    if (!response.ok && response.status !== 404) throw new Error(response.statusText);
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    if (mine < shown) return;
    shown = mine;
    for (const old of document.querySelectorAll("[data-live]")) replace(old, document.adoptNode(page.getElementById(old.id)));
    document.title = (page.title.match(/^\(\d+ critical\) /)?.[0] ?? "") + document.title.replace(/^\(\d+ critical\) /, "");
    drawCharts();
    soundIfNew();
    freshAt = new Date();
    showAge(null);
  } catch {
    if (mine > shown) showAge("silence");
  }
}

export function tell(text) {
  const toast = document.getElementById("toast");
  [toast.textContent, toast.hidden] = [text, false];
  toast.hidePopover?.();
  toast.showPopover?.(); // so that it is seen over a dialog
  clearTimeout(toast.timer);
  toast.timer = setTimeout(() => (toast.hidden = true), 8000 + 60 * text.length);
}

// A tablet that wakes from sleep must not show old figures as new.
document.addEventListener("visibilitychange", () => document.hidden || refresh());
setInterval(refresh, REFRESH_MS);
