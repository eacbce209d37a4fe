// Checks that must hold at any size. Each has a Koine of its own, and gives what it found and whether that holds.
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { caller, check, load, opener } from "./client.mjs";
import { startKoine } from "./processes.mjs";
import { agentOf, budgeted, response, smallClaude, smallGpt, streamed, toolLoop } from "./requests.mjs";

const STREAMS = 10_000;
const STREAMS_MAX_MIB = 700;
const IDLE_TIMEOUT_MS = 3000;
/** Mostly the kernel's socket buffers, of which the path has four. */
const STALLED_MAX_MIB = 32;
/** Growth with the square of the size would show as a factor of 10 from one size to the next. */
const MAX_GROWTH = 3;
const SOAK = { warmUp: 20_000, requests: 200_000, maxGrowthMiB: 3 };

const MIB = 2 ** 20;
const control = (provider, path) => fetch(provider.url + path).then((answer) => answer.json());

async function manyStreams(provider) {
  const koine = await startKoine(provider);
  // A stream takes two sockets, and the process needs a few files of its own.
  const count = Math.min(STREAMS, Math.floor((koine.maxOpenFiles() - 50) / 2));
  const open = opener(koine, streamed("hold", 60));
  const streams = [];
  await load(async () => streams.push(await open()), { concurrency: 100, count });
  await control(provider, "/release");
  await Promise.all(streams.map(check));
  const peak = koine.peakMiB();
  koine.stop();
  const limited = count < STREAMS ? ` (the limit on open files allows no more; ${STREAMS} were wanted)` : "";
  const found = `${count} streams open at once${limited}, all correct, in ${Math.round(peak)} MiB at the peak`;
  return [peak < (STREAMS_MAX_MIB * count) / STREAMS, found];
}

async function stalledReader(provider) {
  const koine = await startKoine(provider, { config: { routing: { idle_timeout_ms: IDLE_TIMEOUT_MS } } });
  const began = performance.now();
  const { answer } = await opener(koine, streamed("endless", 0))();
  answer.body.on("error", () => {});
  let state;
  do {
    await sleep(100);
    state = await control(provider, "/state");
  } while (state.open && performance.now() - began < 5 * IDLE_TIMEOUT_MS);
  const waited = performance.now() - began;
  koine.stop();
  const holds = !state.open && waited > IDLE_TIMEOUT_MS && state.bytes < STALLED_MAX_MIB * MIB;
  return [
    holds,
    `an endless provider could write ${(state.bytes / MIB).toFixed(1)} MiB; dropped after ${(waited / 1000).toFixed(1)} s`,
  ];
}

/** CPU time, and memory above that of a warm process, at three sizes that are each ten times the last. */
function growth(unit, sizes, specOf) {
  return async (provider) => {
    const koine = await startKoine(provider);
    await load(caller(koine, specOf(sizes[0])), { concurrency: 1, count: 300 });
    const warm = koine.peakMiB();
    const points = [];
    for (const size of sizes) {
      const before = koine.cpuMicros();
      const count = await load(caller(koine, specOf(size)), { concurrency: 1, count: (3 * sizes.at(-1)) / size });
      points.push({ size, ms: (koine.cpuMicros() - before) / count / 1000, mib: koine.peakMiB() - warm });
    }
    koine.stop();
    // Below this, memory is the garbage collector's timing and not the request's size.
    const noise = 16;
    const holds = points
      .slice(1)
      .every(
        ({ ms, mib }, index) =>
          ms < 10 * MAX_GROWTH * points[index].ms && mib < 10 * MAX_GROWTH * Math.max(noise, points[index].mib),
      );
    return [
      holds,
      points.map(({ size, ms, mib }) => `${size} ${unit}: ${ms.toFixed(1)} ms, +${Math.round(mib)} MiB`).join("; "),
    ];
  };
}

async function soak(provider) {
  const config = { routing: { retries: 0, breaker: { failures: 1e9 } } };
  const koine = await startKoine(provider, {
    config,
    nodeFlags: ["--expose-gc", `--import=${new URL("heap-probe.mjs", import.meta.url)}`],
  });
  const failing = (spec, sign) => {
    const open = opener(koine, spec);
    return async () => {
      const text = await (await open()).answer.body.text();
      if (!text.includes(sign)) throw new Error(`expected ${sign}, and got: ${text.slice(0, 300)}`);
    };
  };
  const hanging = opener(koine, { ...streamed("hang", 0), key: "budgeted" });
  const calls = [
    ...[smallGpt, smallClaude, budgeted, response(false), streamed("burst", 20), toolLoop].map((spec) =>
      caller(koine, spec),
    ),
    failing({ ...smallClaude, mode: "fail", count: 500 }, "upstream_error"),
    failing({ ...smallGpt, mode: "fail", count: 429 }, "rate_limit_exceeded"),
    failing({ ...smallClaude, mode: "garbage" }, "HTML"),
    failing(streamed("cut", 0), "cut off"),
    async () => (await hanging()).answer.body.on("error", () => {}).destroy(),
  ];
  const heapAfter = async (count) => {
    await load((index) => calls[index % calls.length](), { concurrency: 16, count });
    // Idle connections close in this time.
    await sleep(6000);
    koine.child.send("measure");
    return (await once(koine.child, "message"))[0] / MIB;
  };
  const [warm, after] = [await heapAfter(SOAK.warmUp), await heapAfter(SOAK.requests)];
  const idle = /^koine_requests_in_flight 0$/m.test(await (await fetch(`${koine.url}/metrics`)).text());
  koine.stop();
  return [
    idle && after - warm < SOAK.maxGrowthMiB,
    `heap ${warm.toFixed(1)} MiB after warm-up, ${after.toFixed(1)} MiB after ${SOAK.requests} requests`,
  ];
}

const CHECKS = {
  "open streams": manyStreams,
  "stalled reader": stalledReader,
  "request size": growth("KB", [100, 1000, 10_000], agentOf),
  "stream length": growth("deltas", [1000, 10_000, 100_000], (count) => streamed("burst", count)),
  "tool arguments": growth("KB", [100, 1000, 10_000], (kilobytes) => streamed("arguments", kilobytes * 10)),
  "mixed requests with faults": soak,
};

export async function scale(provider, { only }) {
  for (const [name, run] of Object.entries(CHECKS).filter(([one]) => one.includes(only))) {
    const [holds, found] = await run(provider);
    console.log(`${holds ? "holds" : "FAILS"}  ${name}: ${found}`);
    if (!holds) process.exitCode = 1;
  }
}
