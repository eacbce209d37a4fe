import { connect } from "node:net";
import { expect, test } from "vitest";
import { QUESTION } from "../../support/chat.ts";
import { serve } from "../../support/http.ts";
import { atEnd, startKoine } from "../../support/koine.ts";
import { startProvider } from "../../support/provider.ts";

const [provider, exempt, secure, proxy] = await Promise.all([
  startProvider(),
  startProvider(),
  serve(() => {}),
  serve(() => {}),
]);
const hostOf = ({ url }) => new URL(url).host;

// It tunnels to the mock provider, and to nothing else.
const tunnels = [];
proxy.server.on("connect", ({ url }, client) => {
  tunnels.push(url);
  client.on("error", () => {});
  if (url !== hostOf(provider)) return client.end("HTTP/1.1 403 Forbidden\r\n\r\n");
  const onward = connect(new URL(provider.url).port, "127.0.0.1").on("error", () => {});
  client.write("HTTP/1.1 200 Connection Established\r\n\r\n");
  client.pipe(onward).pipe(client);
  atEnd(() => client.destroy() && onward.destroy());
});

const type = "openai-compatible";
const config = {
  routing: { retries: 0 },
  providers: {
    plain: provider.entry("plain", { type }),
    exempt: exempt.entry("exempt", { type }),
    secure: { type, base_url: `https://${hostOf(secure)}` },
  },
};

async function tunnelsOpenedBy(koine, name, status) {
  tunnels.length = 0;
  const body = { model: `${name}:any`, messages: QUESTION };
  expect((await koine.call("/v1/chat/completions", { body })).status).toBe(status);
  return [...tunnels];
}

test("HTTPS_PROXY takes https calls, and no others", async () => {
  const koine = await startKoine(config, { env: { HTTPS_PROXY: proxy.url } });
  expect(await tunnelsOpenedBy(koine, "secure", 502)).toEqual([hostOf(secure)]);
  expect(await tunnelsOpenedBy(koine, "plain", 200)).toEqual([]);
});

test("HTTP_PROXY takes all but the hosts in NO_PROXY", async () => {
  const koine = await startKoine(config, { env: { HTTP_PROXY: proxy.url, NO_PROXY: hostOf(exempt) } });
  expect(await tunnelsOpenedBy(koine, "plain", 200)).toEqual([hostOf(provider)]);
  expect(await tunnelsOpenedBy(koine, "exempt", 200)).toEqual([]);
});

test("calls share their connections", async () => {
  const sockets = new Set();
  provider.answers({ respond: (response) => sockets.add(response.socket) && response.end('{"choices":[{}]}') });
  const koine = await startKoine(config);
  for (let count = 0; count < 10; count++) await tunnelsOpenedBy(koine, "plain", 200);
  expect(sockets.size).toBeLessThan(4);
});
