// Bundles the `koine` command into dist/bin/. Node loads a few files much faster than two hundred, which takes a fifth off
// the start. Dependencies stay outside, nothing is minified, and what loads on demand still does.
import { chmodSync, rmSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const path = (relative) => fileURLToPath(new URL(`../${relative}`, import.meta.url));

rmSync(path("dist/bin"), { recursive: true, force: true });
await build({
  entryPoints: { koine: path("src/cli/main.ts") },
  outdir: path("dist/bin"),
  bundle: true,
  splitting: true,
  packages: "external",
  platform: "node",
  format: "esm",
  target: "node20.20",
  logLevel: "warning",
});
chmodSync(path("dist/bin/koine.js"), 0o755);
