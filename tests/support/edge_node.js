// An edge node on Eclipse Tahu's client. Arguments: the broker's port and the group. Each line of input is a DDATA.
const { newClient } = require("sparkplug-client");

const [port, groupId] = process.argv.slice(2);
const client = newClient({
  serverUrl: `mqtt://127.0.0.1:${port}`,
  username: null,
  password: null,
  groupId,
  edgeNode: "rtu1",
  clientId: `edge-${process.pid}`,
  version: "spBv1.0",
  mqttOptions: { reconnectPeriod: 200 },
});
const metrics = {
  "DGA/H2": { alias: 1, type: "Float", value: 20.1 },
  "DGA/C2H2": { alias: 2, type: "Float", value: 0.2 },
  "Top oil": { alias: 3, type: "Int16", value: -23 },
};

function birth() {
  const timestamp = Date.now();
  client.publishNodeBirth({ timestamp, metrics: [{ name: "Node Control/Rebirth", type: "Boolean", value: false }] });
  const listed = Object.entries(metrics).map(([name, metric]) => ({ name, ...metric }));
  client.publishDeviceBirth("T1", { timestamp, metrics: listed });
  console.log("born");
}

client.on("birth", birth);
client.on("error", () => {});
client.on("ncmd", (payload) => {
  if (payload.metrics.some((metric) => metric.name === "Node Control/Rebirth" && metric.value)) birth();
});
require("readline").createInterface({ input: process.stdin }).on("line", (line) => {
  const { compress, ...values } = JSON.parse(line);
  const changed = Object.entries(values).map(([name, value]) => Object.assign(metrics[name], { value }));
  const options = compress ? { compress: true, algorithm: compress } : undefined;
  client.publishDeviceData("T1", { timestamp: Date.now(), metrics: changed }, options);
});
