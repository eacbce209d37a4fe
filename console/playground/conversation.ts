import type { Answer } from "./answer.ts";

/** As they stand in their fields. An empty one is left to the model. */
export interface Settings {
  system?: string;
  temperature?: string;
  maxTokens?: string;
  effort?: string;
}

/** Everything but the words that goes into a request. */
export interface Setup {
  /** One for each column. */
  models: string[];
  tools: string[];
  settings: Settings;
}

export interface Turn {
  prompt: string;
  setup: Setup;
  answers: Answer[];
}

export interface Conversation {
  id: string;
  title: string;
  updatedAt: number;
  setup: Setup;
  turns: Turn[];
}

const MAX_TITLE = 60;

export function newConversation(prompt: string, setup: Setup): Conversation {
  const id = crypto.getRandomValues(new BigUint64Array(1)).join("");
  const letters = [...prompt.trim().replace(/\s+/g, " ")];
  const title = letters.slice(0, MAX_TITLE).join("") + (letters.length > MAX_TITLE ? "…" : "");
  return { id, title, updatedAt: Date.now(), setup, turns: [] };
}

export function isConversation(value: unknown): value is Conversation {
  const { id, title, setup, turns } = Object(value);
  return typeof id === "string" && typeof title === "string" && Array.isArray(setup?.models) && Array.isArray(turns);
}

/** The request behind an answer. Each column sees its own earlier answers, or the first column's where it had none. */
export function requestFor({ turns }: Conversation, turn: Turn, answer: Answer) {
  const column = turn.answers.indexOf(answer);
  const history = turns.slice(0, turns.indexOf(turn)).flatMap(({ prompt, answers }) => {
    const said = (answers[column] ?? answers[0])?.text;
    const exchange = [
      { role: "user", content: prompt },
      { role: "assistant", content: said },
    ];
    return said ? exchange : [];
  });
  const { tools, settings } = turn.setup;
  const system = settings.system?.trim() ? [{ role: "system", content: settings.system }] : [];
  return {
    model: answer.model,
    messages: [...system, ...history, { role: "user", content: turn.prompt }],
    ...(settings.temperature && { temperature: Number(settings.temperature) }),
    ...(settings.maxTokens && { max_completion_tokens: Number(settings.maxTokens) }),
    ...(settings.effort && { reasoning_effort: settings.effort }),
    ...(tools.length > 0 && { koine: { tools } }),
  };
}

export type ChatRequest = ReturnType<typeof requestFor>;
