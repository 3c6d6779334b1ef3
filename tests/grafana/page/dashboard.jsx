// Lays a dashboard out on Grafana's grid. `drawDashboard` returns the titles of the panels that have no data.
import { ThemeContext, createTheme, rangeUtil } from "@grafana/data";
import { CustomVariable, EmbeddedScene, SceneCanvasText, SceneVariableSet, sceneGraph } from "@grafana/scenes";
import { GlobalStyles, PanelChrome } from "@grafana/ui";
import { createRoot } from "react-dom/client";

import { PanelBody } from "./panels.jsx";
import { framesOf, tagValues } from "./source.js";
import { styled } from "./styling.js";

const COLUMNS = 24;
const ROW_PX = 38;
const GAP_PX = 8;
const theme = createTheme({ colors: { mode: "dark" } });

// Each variable's query may use those before it.
async function sceneOf(board, chosen) {
  const variables = new SceneVariableSet({ variables: [] });
  const scene = new EmbeddedScene({ $variables: variables, body: new SceneCanvasText({ text: "" }) });
  for (const { name, label, query, current, includeAll, allValue } of board.templating.list) {
    const offered = await tagValues(sceneGraph.interpolate(scene, query));
    if (name in chosen && !offered.includes(chosen[name])) throw new Error(`${name} does not offer ${chosen[name]}`);
    const value = chosen[name] ?? current?.value ?? offered[0];
    const text = chosen[name] ?? current?.text ?? value;
    const variable = new CustomVariable({ name, label, value, text, includeAll, allValue });
    variables.setState({ variables: [...variables.state.variables, variable] });
  }
  return scene;
}

function boxOf({ x, y, w, h }) {
  const column = (document.body.clientWidth - GAP_PX) / COLUMNS;
  return { left: GAP_PX + x * column, top: y * ROW_PX, width: w * column - GAP_PX, height: h * ROW_PX - GAP_PX };
}

function Dashboard({ heading, panels }) {
  const height = Math.max(...panels.map(({ box }) => box.top + box.height)) + GAP_PX;
  return (
    <ThemeContext.Provider value={theme}>
      <GlobalStyles />
      <div style={{ padding: 2 * GAP_PX }}>{heading}</div>
      <div style={{ position: "relative", height }}>
        {panels.map(({ panel, box, ...data }) => (
          <div key={panel.id} style={{ position: "absolute", ...box }}>
            <PanelChrome
              title={panel.title + (panel.timeFrom ? ` (last ${panel.timeFrom})` : "")}
              width={box.width}
              height={box.height}
              padding={panel.type === "timeseries" ? "md" : "none"}
            >
              {(width, height) => <PanelBody {...{ panel, width, height, ...data }} />}
            </PanelChrome>
          </div>
        ))}
      </div>
    </ThemeContext.Provider>
  );
}

window.drawDashboard = async (board, { variables = {}, from = board.time.from }) => {
  const scene = await sceneOf(board, variables);
  const interpolate = (text, scoped, format) => sceneGraph.interpolate(scene, text, scoped, format);
  const panels = [];
  for (const panel of board.panels) {
    const box = boxOf(panel.gridPos);
    const range = rangeUtil.convertRawToRange({ from: panel.timeFrom ? `now-${panel.timeFrom}` : from, to: "now" });
    const frames = await framesOf(panel, range, box.width, interpolate);
    panels.push({ panel, box, range, frames: await styled(panel, frames, theme, interpolate) });
  }
  const choices = scene.state.$variables.state.variables.map(({ state }) => `${state.label}: ${state.text}`);
  const heading = [board.title, ...choices, rangeUtil.describeTimeRange({ from, to: "now" })].join(" · ");
  createRoot(document.getElementById("dashboard")).render(<Dashboard {...{ heading, panels }} />);
  return panels.filter(({ frames }) => !frames.length).map(({ panel }) => panel.title);
};
