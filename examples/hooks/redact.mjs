// @ts-check
// Keeps e-mail addresses in messages and tool results from reaching a provider.

const EMAIL = /[\w.+-]{1,64}@[\w-]{1,63}(\.[\w-]{1,63})+/g;

/** @param {string} text */
const redact = (text) => text.replace(EMAIL, "[email]");

/** @param {import("koine-gateway").ChatMessage["content"]} content */
function redactContent(content) {
  if (typeof content === "string") return redact(content);
  return content?.map((part) => (typeof part.text === "string" ? { ...part, text: redact(part.text) } : part)) ?? null;
}

/** @type {import("koine-gateway").HookFunction<"before_completion">} */
export const before_completion = ({ messages }) => {
  const redacted = messages.map((message) => ({ ...message, content: redactContent(message.content) }));
  // An edit ends the round of hooks, so continue when there is nothing to change.
  if (JSON.stringify(redacted) !== JSON.stringify(messages)) return { action: "edit", messages: redacted };
};
