import { type Context, ROOT_CONTEXT, SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import { OTLPTraceExporter } from "@opentelemetry/exporter-trace-otlp-http";
import { defaultResource, detectResources, envDetector, resourceFromAttributes } from "@opentelemetry/resources";
import { BasicTracerProvider, BatchSpanProcessor } from "@opentelemetry/sdk-trace-base";
import { VERSION } from "../runtime/version.ts";
import type { Attributes, Span, Tracer } from "./span.ts";

const KINDS = { server: SpanKind.SERVER, internal: SpanKind.INTERNAL, client: SpanKind.CLIENT };

/** Exports spans over OTLP. The SDK reads its endpoint, headers, sampler and service name from the `OTEL_*` variables. */
export function startTracing(): Tracer {
  const resource = defaultResource()
    .merge(resourceFromAttributes({ "service.name": "koine", "service.version": VERSION }))
    .merge(detectResources({ detectors: [envDetector] }));
  const provider = new BasicTracerProvider({
    resource,
    spanProcessors: [new BatchSpanProcessor(new OTLPTraceExporter())],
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
    // A collector that is down must not fail a shutdown.
    close: () => provider.shutdown().catch(() => {}),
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
