import { setTimeout as sleep } from "node:timers/promises";
import { type Context, ROOT_CONTEXT, SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import { OTLPTraceExporter } from "@opentelemetry/exporter-trace-otlp-http";
import { defaultResource, detectResources, envDetector, resourceFromAttributes } from "@opentelemetry/resources";
import { BasicTracerProvider, BatchSpanProcessor, type SpanExporter } from "@opentelemetry/sdk-trace-base";
import { VERSION } from "../runtime/version.ts";
import type { Log } from "./log.ts";
import type { Attributes, Span, Tracer } from "./span.ts";

const KINDS = { server: SpanKind.SERVER, internal: SpanKind.INTERNAL, client: SpanKind.CLIENT };
/** How long a shutdown waits for a collector that may be down. */
const FLUSH_PATIENCE_MS = 3000;

/** Exports spans over OTLP. The SDK reads its endpoint, headers, sampler and service name from the `OTEL_*` variables. */
export function startTracing(log: Log): Tracer {
  const protocol = process.env.OTEL_EXPORTER_OTLP_TRACES_PROTOCOL || process.env.OTEL_EXPORTER_OTLP_PROTOCOL;
  if (protocol === "grpc") log.warn("traces go out as OTLP over HTTP, not gRPC; name the collector's HTTP port");
  const resource = defaultResource()
    .merge(resourceFromAttributes({ "service.name": "koine", "service.version": VERSION }))
    .merge(detectResources({ detectors: [envDetector] }));
  const provider = new BasicTracerProvider({
    resource,
    spanProcessors: [new BatchSpanProcessor(loggingOutages(new OTLPTraceExporter(), log))],
  });
  const tracer = provider.getTracer("koine", VERSION);

  function open(name: string, kind: keyof typeof KINDS, attributes: Attributes, parent: Context): Span {
    const span = tracer.startSpan(name, { kind: KINDS[kind], attributes }, parent);
    const { traceId, spanId, traceFlags } = span.spanContext();
    return {
      traceparent: `00-${traceId}-${spanId}-0${traceFlags & 1}`,
      child: (...described) => open(...described, trace.setSpan(parent, span)),
      end(more = {}, errorType) {
        span.setAttributes({ ...more, "error.type": errorType });
        if (errorType) span.setStatus({ code: SpanStatusCode.ERROR });
        span.end();
      },
    };
  }

  return {
    start: (name, traceparent, attributes) => open(name, "server", attributes, remoteParent(traceparent)),
    close: () => Promise.race([provider.shutdown().catch(() => {}), sleep(FLUSH_PATIENCE_MS)]),
  };
}

/** The SDK drops spans in silence. This logs one line for each outage, without the message, which may hold the URL. */
function loggingOutages(exporter: SpanExporter, log: Log): SpanExporter {
  let failing = false;
  return {
    export: (spans, done) =>
      exporter.export(spans, (result) => {
        const error: NodeJS.ErrnoException | undefined = result.error;
        if (error && !failing) log.warn({ cause: error.code ?? error.name }, "traces cannot be exported");
        failing = Boolean(error);
        done(result);
      }),
    shutdown: () => exporter.shutdown(),
  };
}

function remoteParent(traceparent: string | undefined): Context {
  if (!traceparent) return ROOT_CONTEXT;
  const [, traceId = "", spanId = "", flags = ""] = traceparent.split("-");
  return trace.setSpanContext(ROOT_CONTEXT, {
    traceId,
    spanId,
    traceFlags: Number.parseInt(flags, 16),
    isRemote: true,
  });
}
