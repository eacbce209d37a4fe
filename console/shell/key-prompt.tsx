import { useLayoutEffect, useRef } from "preact/hooks";
import type { Client } from "../api/client.ts";
import { useAction } from "../api/use-action.ts";
import { Button } from "../ui/button.tsx";
import { Checkbox, Field, Form, fieldText } from "../ui/form.tsx";
import { Notice } from "../ui/notice.tsx";

export function KeyPrompt({ client }: { client: Client }) {
  const signIn = useAction((fields: FormData) => client.signIn(fieldText(fields, "key"), fields.has("remember")));
  const ref = useRef<HTMLElement>(null);
  useLayoutEffect(() => ref.current?.querySelector("input")?.focus(), []);

  const refusal = signIn.failure?.message ?? (client.hasKey && "Koine no longer accepts the key that you were using.");
  return (
    <main class="key-prompt" ref={ref}>
      <h1>This gateway takes a key</h1>
      <p>Any Koine key opens the playground. An admin key also opens usage, keys and status.</p>
      <Form onSubmit={signIn.run}>
        <Field label="API key" name="key" type="password" placeholder="sk-koine-…" required />
        <Checkbox label="Remember on this device" name="remember" />
        {refusal && <Notice tone="bad">{refusal}</Notice>}
        <Button look="primary" type="submit" aria-busy={signIn.busy}>
          Continue
        </Button>
      </Form>
      <small>
        No key yet? Make one with <code>koine keys create</code>.
      </small>
    </main>
  );
}
