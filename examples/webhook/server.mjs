// A tool for Koine: `node examples/webhook/server.mjs`, then `koine serve --config examples/webhook/koine.yaml`.
import { serveTools } from "./receiver.mjs";

// The same default as in koine.yaml. It is public, so set your own: echo "whsec_$(openssl rand -base64 32)"
const secret = process.env.WEATHER_SECRET ?? "whsec_Zm9yLXRoZS1leGFtcGxlLW9ubHk=";

serveTools(
  { port: process.env.WEATHER_PORT ?? 4100, secret },
  { weather: ({ city }) => ({ city, sky: "sunny", celsius: 21 }) },
);
