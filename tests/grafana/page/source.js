// Stands in for Grafana's InfluxQL data source, which is part of its server: fills in a query, and makes data frames.
import { createDataFrame, rangeUtil } from "@grafana/data";

async function seriesOf(query) {
  const answer = await window.askInflux(query);
  const error = answer.error ?? answer.results[0].error;
  if (error) throw new Error(`${error} in ${query}`);
  return answer.results[0].series ?? [];
}

function field(name, values, shownAs = name) {
  const type = values.some((value) => typeof value === "string") ? "string" : "number";
  return { name, type, values, config: { displayNameFromDS: shownAs } };
}

const column = (series, place) => series.values.map((row) => row[place]);
const times = (values) => ({ name: "Time", type: "time", values });

function asTable(all) {
  if (!all.length) return [];
  const tags = Object.keys(all[0].tags ?? {}).map((tag) =>
    field(tag, all.flatMap((series) => series.values.map(() => series.tags[tag]))),
  );
  const [time, ...others] = all[0].columns.map((name, place) =>
    field(name, all.flatMap((series) => column(series, place))),
  );
  return [{ fields: [times(time.values), ...tags, ...others] }];
}

function asLines(all, alias) {
  return all.flatMap((series) =>
    series.columns.slice(1).map((heading, place) => {
      const name = alias.replace(/\$(?:col|tag_(\w+))/g, (_, tag) => (tag ? series.tags[tag] : heading));
      const value = { ...field("Value", column(series, place + 1), name), labels: series.tags };
      return { name, fields: [times(column(series, 0)), value] };
    }),
  );
}

export async function tagValues(query) {
  return (await seriesOf(query)).flatMap((series) => column(series, 1));
}

export async function framesOf(panel, range, width, interpolate) {
  const { interval } = rangeUtil.calculateInterval(range, width, panel.interval);
  const frames = [];
  for (const { query, refId, resultFormat, alias } of panel.targets) {
    const timed = query
      .replaceAll("$timeFilter", `time >= ${range.from.valueOf()}ms and time <= ${range.to.valueOf()}ms`)
      .replaceAll("$__interval", interval);
    const series = await seriesOf(interpolate(timed));
    const made = resultFormat === "table" ? asTable(series) : asLines(series, alias);
    frames.push(...made.map((frame) => createDataFrame({ ...frame, refId })));
  }
  return frames;
}
