// npm run bench -- [compare] [scale] [--only TEXT] [--no-peer]
// Needs Linux, a build, and redis-server. Everything stays on loopback. It exits 1 on a wrong answer or a failed scale check.
import { availableParallelism, cpus } from "node:os";
import { parseArgs } from "node:util";
import { compare } from "./compare.mjs";
import { startProvider } from "./processes.mjs";
import { scale } from "./scale.mjs";

const PARTS = { compare, scale };
const options = { only: { type: "string", default: "" }, peer: { type: "boolean", default: true } };
const { values, positionals } = parseArgs({ options, allowPositionals: true, allowNegative: true });
const unknown = positionals.find((name) => !Object.hasOwn(PARTS, name));
if (unknown) throw new Error(`There is no part "${unknown}". There are: ${Object.keys(PARTS).join(", ")}.`);

// The processes are stopped on "exit", which a signal would skip.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(130));

console.log(`Node ${process.version} on ${availableParallelism()} × ${cpus()[0].model}`);
const provider = await startProvider();
for (const name of positionals.length ? positionals : Object.keys(PARTS)) await PARTS[name](provider, values);
process.exit();
