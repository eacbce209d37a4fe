import type { Citation, ToolCall } from "../api/shapes.ts";
import { duration, usd, whole } from "../lib/format.ts";
import { Markdown } from "../markdown/markdown.tsx";
import { OUTBOUND, webUrl } from "../markdown/safe-url.ts";
import { Icon } from "../ui/icon.tsx";
import type { Answer } from "./answer.ts";

/** Open while the model thinks, and folded once it speaks. */
export function Reasoning({ text, ongoing }: { text: string; ongoing: boolean }) {
  return (
    <details class="step reasoning" open={ongoing}>
      <summary>
        <Icon name="spark" />
        <span>{ongoing ? "Reasoning…" : "Reasoning"}</span>
        <Icon name="chevron" />
      </summary>
      <Markdown text={text} incomplete={ongoing} />
    </details>
  );
}

export function ToolBadge({ call, live }: { call: ToolCall; live: boolean }) {
  const { name, result, error, duration_ms } = call;
  const unfinished = live ? "running…" : "interrupted";
  const outcome = error ?? result;
  return (
    <details class={error ? "step tool failed" : "step tool"}>
      <summary>
        <Icon name={error ? "alert" : "tool"} />
        <span>{name}</span>
        <code>{JSON.stringify(call.arguments)}</code>
        <small>
          {error && "failed · "}
          {duration_ms === undefined ? unfinished : duration(duration_ms)}
        </small>
        <Icon name="chevron" />
      </summary>
      <h3>Arguments</h3>
      <pre>{JSON.stringify(call.arguments, null, 2)}</pre>
      {typeof outcome === "string" && (
        <>
          <h3>{error ? "Error" : "Result"}</h3>
          <pre>{outcome}</pre>
        </>
      )}
    </details>
  );
}

export function Citations({ citations }: { citations: Citation[] }) {
  if (!citations.length) return null;
  return (
    <ol class="citations" aria-label="Sources">
      {citations.map(({ url, title }) => {
        const address = webUrl(url);
        return (
          <li key={url}>
            {address ? (
              <a href={address.href} {...OUTBOUND}>
                {title || address.href}
              </a>
            ) : (
              <span>{title || url}</span>
            )}
            <small>{address?.host}</small>
          </li>
        );
      })}
    </ol>
  );
}

export function Measures({ answer: { usage, firstTokenMs, totalMs } }: { answer: Answer }) {
  const about = usage?.estimated ? "≈" : "";
  return (
    <ul class="measures">
      {usage && (
        <>
          <li>{usage.cost === null ? "price unknown" : <b>{about + usd(usage.cost)}</b>}</li>
          <li title={`Input tokens, ${whole(usage.prompt_tokens_details?.cached_tokens ?? 0)} of them cached`}>
            <b>{about + whole(usage.prompt_tokens)}</b> tokens in
          </li>
          <li
            title={`Output tokens, ${whole(usage.completion_tokens_details?.reasoning_tokens ?? 0)} of them reasoning`}
          >
            <b>{about + whole(usage.completion_tokens)}</b> out
          </li>
        </>
      )}
      {firstTokenMs !== undefined && (
        <li title={totalMs === undefined ? undefined : `${duration(totalMs)} in all`}>
          <b>{duration(firstTokenMs)}</b> to first token
        </li>
      )}
    </ul>
  );
}
