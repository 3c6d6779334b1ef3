// Draws the figures that the server puts in the page.

// The colours of charts.py, and what they are in the dark theme.
const DARK = {
  "#26313b": "#dde3e9", "#7d8893": "#8c98a4", "#e6e9ec": "#333c45", "#ffffff": "#20272e", "#f7f8f9": "#262e36",
  "#f6dfb8": "#5c4416", "#2f6ea5": "#7db4e6", "#a86400": "#e8ab4d", "#b3261e": "#ff8a80",
};

export function drawCharts() {
  if (!window.Plotly) return;
  const isDark = document.documentElement.dataset.theme === "dark";
  for (const chart of document.querySelectorAll("[data-figure]")) {
    const text = isDark ? chart.dataset.figure.replace(/#[0-9a-f]{6}/g, (light) => DARK[light] ?? light) : chart.dataset.figure;
    if (chart.drawn === text || chart.closest("details:not([open])")) continue;
    const { data, layout } = JSON.parse(text);
    Plotly.react(chart, data, layout, { displayModeBar: false, responsive: true });
    chart.drawn = text;
  }
}

// A chart is drawn when its fold is opened, since until then it has no size.
document.addEventListener("toggle", drawCharts, true);

// Charts are carried over into fresh markup, which keeps their zoom.
export function carryCharts(old, fresh) {
  for (const chart of old.querySelectorAll("[data-figure]")) {
    const successor = fresh.querySelector(`#${chart.id}`);
    if (successor) {
      chart.dataset.figure = successor.dataset.figure;
      successor.replaceWith(chart);
    } else {
      window.Plotly?.purge(chart);
    }
  }
}
