import type { JsonObject } from "../canonical/json.ts";
import { textOf, textPart } from "../canonical/messages.ts";
import { isForced, type Output } from "../canonical/request.ts";
import type { Fitting } from "./fitting.ts";
import { hasRootUnion, narrow, withObjectRoot, wrapRoot } from "./schema.ts";
import { canForceTool } from "./tools.ts";

/** What must be undone in the answer, so that the client gets plain JSON as its text. */
export interface OutputPlan {
  /** The JSON comes as the arguments of this tool. */
  tool?: string;
  /** It was asked for in words, so it may come in a code fence. */
  prompted?: boolean;
  wrapped?: boolean;
}

const TOOL_NAME = "final_answer";

/** Asks for JSON in the strongest way there is: natively, else by a forced tool, else in the prompt. */
export function fitOutput(fitting: Fitting): OutputPlan | undefined {
  const { request, endpoint, warn } = fitting;
  const { traits, model } = endpoint;
  if (!request.output) return undefined;
  const { schema, wrapped } = rooted(request.output.schema);
  const output = { ...request.output, schema };
  const native = traits.jsonWithTools || !request.tools.length;

  if (native && !schema && traits.jsonObject) {
    const saysJson = () => request.messages.some(({ parts }) => /json/i.test(textOf(parts)));
    if (traits.jsonNeedsWord && !saysJson()) instruct(fitting, output);
    return undefined;
  }
  const nativeSchema = native && schema && traits.jsonSchema && (traits.schemas === "narrow" ? narrow(schema) : schema);
  if (nativeSchema) {
    request.output = { ...output, schema: nativeSchema };
    return wrapped ? { wrapped } : undefined;
  }

  request.output = undefined;
  // A forced tool would keep the model from searching, or from the tool that the client forces.
  if (schema && canForceTool(fitting) && !isForced(request.toolChoice) && !request.hostedTools.length) {
    return { tool: offerAnswerTool(fitting, output), wrapped };
  }
  if (native && traits.jsonObject) request.output = {};
  instruct(fitting, output);
  warn("response_format", `${model} cannot enforce this format here, so the prompt asks for it.`);
  return { prompted: true, wrapped };
}

function rooted(schema: JsonObject | undefined): { schema?: JsonObject; wrapped?: boolean } {
  if (!schema) return {};
  const root = withObjectRoot(schema);
  return root && !hasRootUnion(root) ? { schema: root } : { schema: wrapRoot(schema), wrapped: true };
}

function offerAnswerTool({ request }: Fitting, { schema, description }: Output): string {
  let name = TOOL_NAME;
  while (request.tools.some((tool) => tool.name === name)) name += "_";
  const mayCallOthers = request.tools.length > 0 && request.toolChoice !== "none";
  const purpose = "Give your final answer by calling this tool.";
  request.tools = [
    ...request.tools,
    { name, schema, description: description ? `${purpose} ${description}` : purpose },
  ];
  request.toolChoice = mayCallOthers ? "required" : { name };
  return name;
}

function instruct({ request }: Fitting, { schema, description }: Output): void {
  const lines = [
    "Give your final answer as one JSON object, with no other text and no code fence.",
    description,
    schema && `It must match this JSON Schema: ${JSON.stringify(schema)}`,
  ];
  const opening = request.messages.findIndex(({ role }) => role !== "system");
  request.messages = request.messages.toSpliced(opening < 0 ? request.messages.length : opening, 0, {
    role: "system",
    parts: [textPart(lines.filter(Boolean).join("\n"))],
  });
}
