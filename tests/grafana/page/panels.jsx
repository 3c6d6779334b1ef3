// Grafana's panel plugins are not on npm, but the components that they are made of are.
import { getFieldDisplayValues } from "@grafana/data";
import { BigValue, Table, TimeSeries, useTheme2 } from "@grafana/ui";

function TablePanel({ panel, frames, width, height }) {
  const { fieldConfig, options } = panel;
  return <Table {...{ width, height, fieldConfig }} data={frames[0]} initialSortBy={options.sortBy} />;
}

function StatPanel({ panel, frames, width, height }) {
  const theme = useTheme2();
  const { reduceOptions, colorMode, graphMode, text } = panel.options;
  const [{ display }] = getFieldDisplayValues({
    data: frames,
    reduceOptions,
    fieldConfig: panel.fieldConfig,
    replaceVariables: (words) => words,
    theme,
  });
  return <BigValue {...{ width, height, theme, colorMode, graphMode, text }} value={display} textMode="value" />;
}

function GraphPanel({ panel, frames, range, width, height }) {
  const legend = { calcs: [], ...panel.options.legend };
  return <TimeSeries {...{ frames, width, height, legend }} timeRange={range} timeZone="browser" />;
}

const PANELS = { table: TablePanel, stat: StatPanel, timeseries: GraphPanel };

export function PanelBody(props) {
  const { panel, frames, height } = props;
  if (!frames.length && panel.type !== "stat") {
    const words = panel.fieldConfig.defaults.noValue ?? "No data";
    return <div style={{ height, display: "grid", placeItems: "center", opacity: 0.65 }}>{words}</div>;
  }
  const Panel = PANELS[panel.type];
  return <Panel {...props} />;
}
