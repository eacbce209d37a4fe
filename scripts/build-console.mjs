// Bundles console/ into dist/console/, from where Koine serves it.
import { readdir, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const root = fileURLToPath(new URL("..", import.meta.url));
const outdir = join(root, "dist/console");

const { metafile } = await build({
  absWorkingDir: root,
  entryPoints: {
    index: "console/index.html",
    icon: "console/icon.svg",
    app: "console/main.tsx",
    style: "console/styles/index.css",
  },
  loader: { ".html": "copy", ".svg": "copy" },
  outdir,
  bundle: true,
  minify: true,
  format: "esm",
  target: "es2023",
  metafile: true,
  logLevel: "warning",
});

// The bundle redistributes its libraries, so their licences go with it.
const libraries = new Set(Object.keys(metafile.inputs).flatMap((path) => /.*node_modules\/[^/]+/.exec(path) ?? []));
const licences = [...libraries].sort().map(async (library) => {
  const folder = join(root, library);
  const file = (await readdir(folder)).find((name) => /^licen[cs]e/i.test(name));
  return `${library.split("/").at(-1)}\n\n${await readFile(join(folder, file), "utf8")}`;
});
await writeFile(join(outdir, "licenses.txt"), (await Promise.all(licences)).join("\n\n"));
