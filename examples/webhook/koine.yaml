# The model "agent" calls the tool in server.mjs. It needs no key and no network.
models:
  agent:
    targets: ["fake:echo"]
    defaults: { koine: { tools: [weather] } }
tools:
  weather:
    url: http://127.0.0.1:${WEATHER_PORT:-4100}
    secret: ${WEATHER_SECRET:-whsec_Zm9yLXRoZS1leGFtcGxlLW9ubHk=}
    description: Current weather for a city
    parameters: { type: object, properties: { city: { type: string } }, required: [city] }
