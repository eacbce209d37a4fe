import type { FittedRequest } from "../canonical/adapter.ts";
import { extend } from "../canonical/json.ts";
import type { ModelRequest } from "../canonical/request.ts";
import { fitCacheMarks } from "./cache.ts";
import type { Fitting } from "./fitting.ts";
import { repairHistory } from "./history.ts";
import { fitOutput, type OutputPlan } from "./output.ts";
import { fitParameters } from "./parameters.ts";
import { fitParts } from "./parts.ts";
import { fitReasoning, fitSignedTurn } from "./reasoning.ts";
import { renameTools } from "./tool-names.ts";
import { fitHostedTools, fitToolChoice, fitTools } from "./tools.ts";

export interface Fitted {
  request: FittedRequest;
  /** How JSON output was asked for, which says how to read it. */
  outputPlan?: OutputPlan;
  /** The client's name for each tool that had to be renamed. */
  clientNames?: Map<string, string>;
}

/** Makes a request acceptable to an endpoint, by its traits alone. The same request always gives the same result. */
export function fit(original: ModelRequest, context: Omit<Fitting, "request">, summaries: boolean): Fitted {
  const { streaming } = context.endpoint.traits;
  const stream = streaming === "optional" ? original.stream : streaming === "always";
  const { endpoint, adapter, warn } = context;
  const fitting: Fitting = { request: extend(original, { stream, thinks: false, summaries }), endpoint, adapter, warn };

  // The order matters: thinking limits the tool choice, which limits JSON output, which may add a tool.
  fitParts(fitting);
  fitTools(fitting);
  const clientNames = renameTools(fitting);
  fitReasoning(fitting);
  fitSignedTurn(fitting);
  fitParameters(fitting);
  const outputPlan = fitOutput(fitting);
  fitToolChoice(fitting);
  fitHostedTools(fitting);
  repairHistory(fitting);
  fitCacheMarks(fitting);
  return { request: fitting.request, outputPlan, clientNames };
}
