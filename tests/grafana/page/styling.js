// Applies a panel's transformations and field options. Grafana's application fills the registries that these need.
import {
  FieldConfigOptionsRegistry,
  applyFieldOverrides,
  standardTransformers,
  standardTransformersRegistry,
  transformDataFrame,
} from "@grafana/data";
import { lastValueFrom } from "rxjs";

const STANDARD = ["displayName", "unit", "decimals", "min", "max", "noValue", "color", "thresholds", "mappings", "links"];
const CUSTOM = {
  table: ["width", "minWidth", "cellOptions", "filterable", "inspect"],
  timeseries: [
    ...["axisLabel", "axisSoftMin", "axisSoftMax", "drawStyle", "fillBelowTo", "fillOpacity", "lineInterpolation"],
    ...["lineStyle", "lineWidth", "pointSize", "showPoints", "spanNulls"],
  ],
  stat: [],
};
const PANEL_DEFAULTS = { drawStyle: "line", lineInterpolation: "linear", lineWidth: 1, fillOpacity: 0, pointSize: 5 };

const organize = standardTransformers.organizeFieldsTransformer;
standardTransformersRegistry.setInit(() => [{ id: organize.id, name: organize.name, transformation: organize }]);

function option(path, isCustom) {
  return {
    id: isCustom ? `custom.${path}` : path,
    name: path,
    path,
    isCustom,
    // JSON has no minus infinity for the lowest step.
    process: (value) =>
      path === "thresholds" && value
        ? { ...value, steps: value.steps.map((step) => ({ ...step, value: step.value ?? -Infinity })) }
        : value,
    shouldApply: (field) => field.type !== "time",
  };
}

export async function styled(panel, frames, theme, interpolate) {
  const options = [...STANDARD.map((path) => option(path, false)), ...CUSTOM[panel.type].map((path) => option(path, true))];
  const { defaults, overrides } = panel.fieldConfig;
  const used = [
    ...Object.keys(defaults).filter((key) => key !== "custom"),
    ...Object.keys(defaults.custom ?? {}).map((key) => `custom.${key}`),
    ...overrides.flatMap((override) => override.properties.map((property) => property.id)),
  ];
  const unknown = used.filter((id) => !options.some((each) => each.id === id));
  if (unknown.length) throw new Error(`${panel.title} has options that would not be drawn: ${unknown}`);
  return applyFieldOverrides({
    data: await lastValueFrom(transformDataFrame(panel.transformations ?? [], frames)),
    fieldConfig: { defaults: { ...defaults, custom: { ...PANEL_DEFAULTS, ...defaults.custom } }, overrides },
    fieldConfigRegistry: new FieldConfigOptionsRegistry(() => options),
    replaceVariables: interpolate,
    theme,
    timeZone: "browser",
  });
}
