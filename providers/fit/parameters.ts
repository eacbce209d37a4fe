import { badRequest } from "../canonical/errors.ts";
import type { Parameter, Parameters } from "../canonical/request.ts";
import type { Fitting } from "./fitting.ts";

/** Values that ask for what a model does anyway, so that leaving them out changes nothing. */
const NEUTRAL: Parameters = {
  temperature: 1,
  top_p: 1,
  presence_penalty: 0,
  frequency_penalty: 0,
  parallel_tool_calls: true,
  n: 1,
  verbosity: "medium",
};

/** Drops or clamps what the model would refuse, and says so. */
export function fitParameters(fitting: Fitting): void {
  const { request, endpoint, warn } = fitting;
  const { traits, model } = endpoint;
  const parameters = { ...request.parameters };
  request.parameters = parameters;
  const drop = (name: Parameter, why: string) => {
    if (parameters[name] !== NEUTRAL[name] && name !== "user") warn(name, `${model} ${why}.`);
    parameters[name] = undefined;
  };

  if ((parameters.n ?? 1) > 1 && !traits.parameters.includes("n")) {
    throw badRequest(`${model} gives one answer a call, so n must be 1.`, "n");
  }
  if (!request.tools.length || request.toolChoice === "none") parameters.parallel_tool_calls = undefined;
  if (parameters.stop?.length === 0) parameters.stop = undefined;

  for (const name of Object.keys(parameters) as Parameter[]) {
    const value = parameters[name];
    if (value === undefined) continue;
    if (!traits.parameters.includes(name)) drop(name, `takes no ${name}`);
    else if (request.thinks && traits.refusedWhileThinking.includes(name))
      drop(name, `takes no ${name} while it reasons`);
    else if (typeof value === "number") clamp(name, value, fitting);
  }
  if (!traits.temperatureWithTopP && parameters.temperature !== undefined && parameters.top_p !== undefined) {
    const onlyTopPMatters = parameters.temperature === NEUTRAL.temperature && parameters.top_p !== NEUTRAL.top_p;
    drop(onlyTopPMatters ? "temperature" : "top_p", "takes temperature or top_p, not both");
  }
  if (parameters.stop) fitStops(parameters.stop, fitting);
  if (traits.needsMaxTokens) parameters.max_tokens ??= traits.maxOutput;
}

function clamp(name: Parameter, value: number, { request, endpoint, warn }: Fitting): void {
  const { traits, model } = endpoint;
  const range = name === "max_tokens" ? [traits.minOutput, traits.maxOutput] : traits.ranges[name];
  const [min = -Infinity, max = Infinity] = range ?? [];
  const clamped = Math.min(Math.max(value, min), max);
  if (clamped === value) return;
  const neutral = value === NEUTRAL[name];
  Object.assign(request.parameters, { [name]: neutral ? undefined : clamped });
  if (!neutral) warn(name, `${model} does not take ${value}; ${clamped} was sent.`);
}

function fitStops(stops: string[], { request, endpoint, warn }: Fitting): void {
  const { blankStops, maxStops } = endpoint.traits;
  const kept = stops.filter((stop) => (blankStops ? stop : stop.trim())).slice(0, maxStops);
  request.parameters.stop = kept.length ? kept : undefined;
  if (kept.length < stops.length) warn("stop", `${endpoint.model} takes only ${kept.length} of these stop sequences.`);
}
