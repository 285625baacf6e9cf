// Usage: node opentelemetry.mjs PORT protobuf|json gzip|none
// Exports 200 traced requests to 127.0.0.1:PORT, with the spans shuffled over many batches.
// The 3 slowest wait for `ads-db` and the rest for `users`.
import { ROOT_CONTEXT, SpanKind, trace } from "@opentelemetry/api";
import { OTLPTraceExporter as JsonExporter } from "@opentelemetry/exporter-trace-otlp-http";
import { OTLPTraceExporter as ProtobufExporter } from "@opentelemetry/exporter-trace-otlp-proto";
import { resourceFromAttributes } from "@opentelemetry/resources";
import { BasicTracerProvider, BatchSpanProcessor } from "@opentelemetry/sdk-trace-base";

const [port, encoding, compression] = process.argv.slice(2);
const Exporter = encoding === "json" ? JsonExporter : ProtobufExporter;
const exporter = new Exporter({
  url: `http://127.0.0.1:${port}/v1/traces`,
  compression: /** @type {any} */ (compression),
});
const provider = new BasicTracerProvider({
  resource: resourceFromAttributes({ "service.name": "shop" }),
  spanProcessors: [new BatchSpanProcessor(exporter, { maxExportBatchSize: 100 })],
});
const tracer = provider.getTracer("shop");

const startTime = Date.now();
/** @type {(() => void)[]} */
const endings = [];

/**
 * @param {import("@opentelemetry/api").Context} parent
 * @param {SpanKind} kind
 * @param {number} milliseconds
 * @param {import("@opentelemetry/api").Attributes} attributes
 */
function begin(parent, kind, milliseconds, attributes = {}) {
  const span = tracer.startSpan("work", { kind, attributes, startTime: new Date(startTime) }, parent);
  span.addEvent("noted", { "peer.service": "decoy" });
  endings.push(() => span.end(new Date(startTime + milliseconds)));
  return trace.setSpan(parent, span);
}

for (let i = 0; i < 200; i++) {
  const slow = i < 3;
  const request = begin(ROOT_CONTEXT, SpanKind.SERVER, slow ? 300 : 20);
  const render = begin(request, SpanKind.INTERNAL, slow ? 299 : 19, { tries: 1, tags: ["a", "b"] });
  begin(render, SpanKind.CLIENT, slow ? 280 : 4, { "peer.service": "ads-db", cached: false });
  begin(request, SpanKind.CLIENT, 15, { "peer.service": "pg", "sherwood.partition": "users" });
}
// 331 and 800 have no common factor, so this visits each once.
endings.forEach((_, i) => endings[(i * 331) % endings.length]());

await provider.forceFlush();
await provider.shutdown();
