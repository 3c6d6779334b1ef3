// Bundles page/ with Grafana's packages, which NODE_PATH leads to, into the file that is named.
const path = require("node:path");
const esbuild = require("esbuild");

// The packages' ES modules take some default imports in a way that only Grafana's own build resolves.
const commonJs = {
  name: "grafana-as-commonjs",
  setup(build) {
    build.onResolve({ filter: /^@grafana\// }, ({ path: name, kind, resolveDir }) => {
      if (name.endsWith(".gen")) return build.resolve(`${name}.js`, { kind, resolveDir });
      if (kind === "import-statement") return build.resolve(name, { kind: "require-call", resolveDir });
    });
  },
};

esbuild
  .build({
    entryPoints: [path.join(__dirname, "page", "dashboard.jsx")],
    outfile: process.argv[2],
    bundle: true,
    jsx: "automatic",
    nodePaths: [process.env.NODE_PATH],
    define: { "process.env.NODE_ENV": '"production"', global: "window" },
    loader: { ".ttf": "empty" },
    plugins: [commonJs],
    logLevel: "error",
  })
  .catch(() => process.exit(1));
