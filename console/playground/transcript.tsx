import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { AnswerCard } from "./answer-card.tsx";
import { CodeDialog } from "./code-dialog.tsx";
import { type ChatRequest, type Conversation, requestFor } from "./conversation.ts";
import type { Library } from "./library.ts";

const NEAR_END_PX = 48;

export function Transcript({ library, conversation }: { library: Library; conversation: Conversation }) {
  const [shownRequest, showRequest] = useState<ChatRequest>();
  const { turns } = conversation;
  const scrolling = useFollowing(turns.length, library.isBusy(conversation));
  return (
    <div class="transcript" role="log" aria-label="Transcript" aria-busy={library.isBusy(conversation)} {...scrolling}>
      {turns.map((turn, position) => (
        <section key={position} class="turn">
          <p class="prompt" dir="auto">
            {turn.prompt}
          </p>
          <div class="columns">
            {turn.answers.map((answer, column) => (
              <AnswerCard
                key={column}
                answer={answer}
                onShowCode={() => showRequest(requestFor(conversation, turn, answer))}
                onRetry={turn === turns.at(-1) ? () => library.retry(conversation, turn, answer) : undefined}
              />
            ))}
          </div>
        </section>
      ))}
      {shownRequest && <CodeDialog request={shownRequest} onClose={() => showRequest(undefined)} />}
    </div>
  );
}

/** Keeps the end in view as it grows, unless the user has scrolled up to read. A new turn always comes into view. */
function useFollowing(turnCount: number, isGrowing: boolean) {
  const ref = useRef<HTMLDivElement>(null);
  const view = useRef({ turnCount: 0, wasGrowing: false, following: true, top: 0 }).current;

  useLayoutEffect(() => {
    const hasNewTurn = turnCount !== view.turnCount;
    if (hasNewTurn) view.following = true;
    if (view.following && (hasNewTurn || isGrowing || view.wasGrowing))
      ref.current?.scrollTo(0, ref.current.scrollHeight);
    Object.assign(view, { turnCount, wasGrowing: isGrowing });
  });

  function onScroll({ currentTarget: { scrollTop, scrollHeight, clientHeight } }: { currentTarget: HTMLElement }) {
    const fromEnd = scrollHeight - scrollTop - clientHeight;
    // The content may have grown since this scroll, so only a move upwards counts as leaving.
    view.following = scrollTop < view.top ? fromEnd < 2 : view.following || fromEnd < NEAR_END_PX;
    view.top = scrollTop;
  }
  return { ref, onScroll };
}
