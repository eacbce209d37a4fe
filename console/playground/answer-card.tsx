import { plural } from "../lib/format.ts";
import { Markdown } from "../markdown/markdown.tsx";
import { IconButton } from "../ui/button.tsx";
import { CopyButton } from "../ui/copy-button.tsx";
import { Notice } from "../ui/notice.tsx";
import { type Answer, earlyEnd } from "./answer.ts";
import { Citations, Measures, Reasoning, ToolBadge } from "./answer-parts.tsx";

interface Props {
  answer: Answer;
  onShowCode(): void;
  onRetry?(): void;
}

export function AnswerCard({ answer, onShowCode, onRetry }: Props) {
  const { model, target, attempts = 1, state, text, reasoning, calls, failure } = answer;
  const isStreaming = state === "streaming";
  const cutShort = earlyEnd(answer);
  return (
    <article class="card answer">
      <header>
        <h2>{model}</h2>
        {target && target !== model && <span>via {target}</span>}
        {attempts > 1 && !answer.run && <span class="pill warn">{plural(attempts, "attempt")}</span>}
        {state === "stopped" && <span class="pill">Stopped</span>}
      </header>
      {(reasoning || calls.length > 0) && (
        <div class="steps">
          {reasoning && <Reasoning text={reasoning} ongoing={isStreaming && !text && !calls.length} />}
          {calls.map((call) => (
            <ToolBadge key={call.id} call={call} live={isStreaming} />
          ))}
        </div>
      )}
      {text && <Markdown text={text} incomplete={state !== "done" || cutShort !== undefined} />}
      {state === "done" && !text && !cutShort && <p class="muted">The model answered with no text.</p>}
      <Citations citations={answer.citations} />
      {answer.warnings.map(({ param, message }) => (
        <Notice key={param + message} tone="warn">
          <code>{param}</code> {message}
        </Notice>
      ))}
      {cutShort && <Notice tone="warn">{cutShort}</Notice>}
      {failure && <Notice tone="bad">{failure.message}</Notice>}
      <footer>
        {isStreaming ? (
          <span class="working" role="img" aria-label="Answering" />
        ) : (
          <>
            <Measures answer={answer} />
            <div class="answer-actions">
              {text && <CopyButton text={text} label="Copy the answer" />}
              <IconButton icon="code" label="Copy as curl or code" onClick={onShowCode} />
              {onRetry && <IconButton icon="retry" label="Ask again" onClick={onRetry} />}
            </div>
          </>
        )}
      </footer>
    </article>
  );
}
