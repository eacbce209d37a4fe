import { readFile } from "node:fs/promises";
import type { FastifyInstance } from "fastify";
import { KoineError } from "../../../providers/canonical/errors.ts";
import { sha256 } from "../../runtime/ids.ts";
import { PACKAGE_ROOT } from "../../runtime/version.ts";
import { respond } from "../visit.ts";

const PAGE = { config: { access: "page" } } as const;
const BUILT = new URL("dist/console/", PACKAGE_ROOT);

const ASSETS = [
  { path: "/console", file: "index.html", type: "text/html" },
  { path: "/console/app.js", file: "app.js", type: "text/javascript" },
  { path: "/console/style.css", file: "style.css", type: "text/css" },
  { path: "/console/icon.svg", file: "icon.svg", type: "image/svg+xml" },
];

const HEADERS = {
  "content-security-policy": [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ].join("; "),
  "cross-origin-opener-policy": "same-origin",
  "referrer-policy": "same-origin",
  "x-content-type-options": "nosniff",
  // A browser would otherwise look up the host of every link that a model writes.
  "x-dns-prefetch-control": "off",
  "cache-control": "no-cache",
};

/** The web console. Each file is read when it is first asked for. */
export function consoleRoutes(app: FastifyInstance): void {
  for (const { path, file, type } of ASSETS) {
    let asset: Awaited<ReturnType<typeof load>> | undefined;
    app.get(path, PAGE, async ({ visit, headers }, reply) => {
      asset ??= await load(file);
      Object.assign(visit.headers, HEADERS, { etag: asset.etag });
      const isCached = headers["if-none-match"]?.includes(asset.etag);
      respond(reply, isCached ? 304 : 200, asset.text, `${type}; charset=utf-8`);
    });
  }

  app.get("/", PAGE, ({ visit, url }, reply) => {
    visit.headers.location = `/console${/\?.*/.exec(url)?.[0] ?? ""}`;
    respond(reply, 302, "", "text/plain");
  });
}

async function load(file: string) {
  const text = await readFile(new URL(file, BUILT), "utf8").catch((error: NodeJS.ErrnoException) => {
    if (error.code !== "ENOENT") throw error;
    throw new KoineError("not_found", 'This copy of Koine was built without its console. Run "npm run build".');
  });
  return { text, etag: `"${sha256(text).slice(0, 32)}"` };
}
