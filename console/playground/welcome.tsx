import { Logo } from "../ui/icon.tsx";
import { OFFLINE_MODEL } from "./starting-setup.ts";

const STARTERS = [
  "Explain exponential backoff in three sentences.",
  "Compare SQLite and Redis in a small table.",
  "Write a Python function that merges two sorted lists.",
];

export function Welcome({ models, onAsk }: { models: string[]; onAsk(prompt: string): void }) {
  return (
    <div class="welcome">
      <Logo />
      <h2>One language for every model</h2>
      {models.length === 1 && models[0] === OFFLINE_MODEL ? (
        <p>
          <code>{OFFLINE_MODEL}</code> is free and offline: it repeats what you write. Start Koine with a provider's
          key, such as <code>OPENAI_API_KEY</code>, and its models are in the list above.
        </p>
      ) : (
        <p>Ask one model, or compare two side by side. Each answer shows its tokens, its cost and how fast it came.</p>
      )}
      <div class="starters">
        {STARTERS.map((prompt) => (
          <button key={prompt} type="button" disabled={!models.some(Boolean)} onClick={() => onAsk(prompt)}>
            {prompt}
          </button>
        ))}
      </div>
    </div>
  );
}
