import { expect, test } from 'vitest';
import { runProgram, sharedCluster } from '../support/fixtures';

const [single, cluster] = await Promise.all([sharedCluster({ standalone: true }), sharedCluster()]);

async function spansOf(client) {
  const { stdout } = await runProgram(`
    import { createRequire } from 'node:module';
    const require = createRequire('${import.meta.url}');
    const { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } = require('@opentelemetry/sdk-trace-node');
    const { IORedisInstrumentation } = require('@opentelemetry/instrumentation-ioredis');
    const exporter = new InMemorySpanExporter();
    new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
    new IORedisInstrumentation();
    const Redis = require('ioredis');
    await require('@opentelemetry/api').trace.getTracer('test').startActiveSpan('request', async () => {
      const redis = ${client};
      await redis.set('a', 1);
      await redis.lpop('a').catch(() => {});
      console.log(JSON.stringify(await redis.multi().incr('a').exec()));
      redis.disconnect();
    });
    console.log(JSON.stringify(exporter.getFinishedSpans().map(({ name, status }) => name + (status.code === 2 ? '!' : ''))));`);
  return stdout.trim().split('\n').map(JSON.parse);
}

test("OpenTelemetry's ioredis instrumentation gives a span for each command of a Redis", async () => {
  const [reply, spans] = await spansOf(`new Redis('${single.url}')`);
  expect(reply).toEqual([[null, 2]]);
  expect(spans).toEqual(['connect', 'set', 'lpop!', 'multi', 'incr', 'exec']);
});

test('it does not see a Cluster, and does it no harm', async () => {
  const [reply, spans] = await spansOf(`new Redis.Cluster(['${cluster.nodes[0].address}'])`);
  expect([reply, spans]).toEqual([[[null, 2]], []]);
});
