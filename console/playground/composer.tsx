import type { ComponentChildren } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { Button } from "../ui/button.tsx";

/** Here Enter makes a new line, and taking the focus would raise a keyboard over the page. */
const TOUCH_SCREEN = matchMedia("(pointer: coarse)");

interface Props {
  conversationId?: string;
  hasModel: boolean;
  onAsk(prompt: string): void;
  /** Given while an answer is streaming. */
  onStop?(): void;
  children: ComponentChildren;
}

export function Composer({ conversationId, hasModel, onAsk, onStop, children }: Props) {
  const [text, setText] = useState("");
  const input = useRef<HTMLTextAreaElement>(null);
  const focus = () => {
    if (!TOUCH_SCREEN.matches) input.current?.focus();
  };
  useLayoutEffect(focus, [conversationId]);

  function submit() {
    focus();
    if (!text.trim() || !hasModel || onStop) return;
    onAsk(text);
    setText("");
  }

  function stop() {
    focus();
    onStop?.();
  }

  function onKeyDown(event: KeyboardEvent) {
    if (event.isComposing) return;
    if (event.key === "Escape") stop();
    if (event.key !== "Enter" || event.shiftKey || TOUCH_SCREEN.matches) return;
    event.preventDefault();
    submit();
  }

  return (
    <div class="composer">
      <label class="visually-hidden" for="prompt">
        Message
      </label>
      <textarea
        id="prompt"
        ref={input}
        rows={2}
        dir="auto"
        placeholder={hasModel ? "Ask anything" : "Choose a model first"}
        value={text}
        onInput={({ currentTarget }) => setText(currentTarget.value)}
        onKeyDown={onKeyDown}
      />
      <div class="composer-bar">
        {children}
        {onStop ? (
          <Button key="stop" icon="stop" onClick={stop}>
            Stop
          </Button>
        ) : (
          <Button key="send" look="primary" icon="up" disabled={!hasModel} onClick={submit}>
            Send
          </Button>
        )}
      </div>
    </div>
  );
}
