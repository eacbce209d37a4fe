import type { Gateway } from "../gateway/gateway.ts";
import { VERSION } from "../runtime/version.ts";

/** What a person at a terminal sees first. */
export function banner(url: string, { snapshot, keyring }: Gateway): string {
  const { providers, routes } = snapshot;
  const model = routes.find("fake:echo") ? "fake:echo" : (routes.names[0] ?? "PROVIDER:MODEL");
  const key = keyring.locked ? ' -H "Authorization: Bearer $KOINE_API_KEY"' : "";
  const body = JSON.stringify({ model, stream: true, messages: [{ role: "user", content: "Hello" }] });
  return `
  Koine ${VERSION}

  Base URL   ${url}/v1
  Console    ${url}/console
  Providers  ${[...providers.keys()].join(", ") || "none"}
  Keys       ${keyring.locked ? "required" : snapshot.config.server.allow_anonymous ? "none, open to anyone" : "none, so only this machine is served"}

  Try it:

    curl ${url}/v1/chat/completions${key} \\
      -d '${body}'
`;
}
