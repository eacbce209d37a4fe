// CPU time for each request. Contenders take short turns, so that whatever else the machine does slows them alike.
import { caller, load } from "./client.mjs";
import { startBareProxy, startKoine, startPortkey, startRedis } from "./processes.mjs";
import { agentOf, budgeted, response, smallClaude, smallGpt, streamed, toolLoop } from "./requests.mjs";

const WARM_UP = { concurrency: 16, count: 4000, ms: 8000 };
const TURN = { concurrency: 16, ms: 250 };
const ROUNDS = 15;

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** For each entry of [contender, request]: the median of its turns, and of their ratios to the first entry's. */
async function measure(entries) {
  const runs = entries.map(([contender, spec]) => ({ contender, call: caller(contender, spec), samples: [] }));
  for (const { call } of runs) await load(call, WARM_UP);
  for (let round = 0; round < ROUNDS; round++) {
    for (const { contender, call, samples } of round % 2 ? runs : runs.toReversed()) {
      const before = contender.cpuMicros();
      const made = await load(call, TURN);
      samples.push((contender.cpuMicros() - before) / made);
    }
  }
  return runs.map(({ samples }) => {
    const ratio = median(samples.map((sample, round) => sample / runs[0].samples[round]));
    return `${Math.round(median(samples))} µs (${ratio.toFixed(2)}×)`;
  });
}

export async function compare(provider, { only, peer }) {
  const redis = await startRedis();
  const bare = await startBareProxy(provider);
  const koine = await startKoine(provider);
  const onRedis = await startKoine(provider, { config: { store: `redis://127.0.0.1:${redis.port}` } });
  const peers = peer ? [await startPortkey(provider)] : [];

  const everyone = (spec) => [bare, koine, ...peers].map((contender) => [contender, spec]);
  // The bare proxy has none of these features, so its small request stands beside them.
  const koineAlone = (spec, contender = koine) => [
    [bare, smallClaude],
    [contender, spec],
  ];
  const workloads = {
    "small request, OpenAI": everyone(smallGpt),
    "small request, Anthropic": everyone(smallClaude),
    "100 KB agent request": everyone(agentOf(100)),
    "300-delta stream": everyone(streamed("burst", 300)),
    "Responses, not stored": koineAlone(response(false)),
    "Responses, stored in SQLite": koineAlone(response(true)),
    "budget on SQLite": koineAlone(budgeted),
    "budget on Redis": koineAlone(budgeted, onRedis),
    "three-turn tool loop": koineAlone(toolLoop),
  };
  const table = {};
  for (const [name, entries] of Object.entries(workloads).filter(([one]) => one.includes(only))) {
    const figures = await measure(entries);
    table[name] = Object.fromEntries(entries.map(([contender], index) => [contender.name, figures[index]]));
  }
  console.log("CPU time for each request, and its ratio to the bare proxy's:");
  console.table(table);
  for (const server of [redis, bare, koine, onRedis, ...peers]) server.stop();
}
