import { expect, it } from 'vitest';
import { Work } from '../../support/aspects.js';
import { failure, recordingLogger, start } from '../../support/context.js';

async function serving(properties) {
  const { records, bean } = recordingLogger();
  const timing = { 'aspect.time.pointcut': 'within(Work)', 'aspect.time.use': 'timing' };
  const context = await start({ beans: [Work, bean], properties: { ...timing, ...properties } });
  return { context, records, url: records[0]?.msg.replace('Metrics are on ', '') };
}

it('serves the histogram on loopback until the context closes', async () => {
  const { context, url } = await serving({ 'aop.metrics-port': 0 });
  context.getBean(Work).echo();
  const response = await fetch(`${url}?scrape`);
  expect(url).toMatch(/^http:\/\/127.0.0.1:\d+\/metrics$/);
  expect(response.headers.get('content-type')).toContain('version=0.0.4');
  expect(await response.text()).toContain('mini_method_duration_seconds_bucket{signature="Work.echo",le="+Inf"} 1\n');
  expect([(await fetch(`${url}/more`)).status, (await fetch(url, { method: 'POST' })).status]).toEqual([404, 405]);
  await context.close();
  await expect(fetch(url)).rejects.toThrow();
});

it('listens on aop.metrics-host', async () => {
  const { url } = await serving({ 'aop.metrics-port': 0, 'aop.metrics-host': 'localhost' });
  expect([new URL(url).hostname, (await fetch(url)).status]).toEqual(['localhost', 200]);
});

it('starts with a warning if the port is taken', async () => {
  const { port } = new URL((await serving({ 'aop.metrics-port': 0 })).url);
  const { records } = await serving({ 'aop.metrics-port': port });
  expect(records).toMatchObject([
    { level: 40, code: 'LISTEN_FAILED', msg: expect.stringContaining(`port ${port} is in use`) },
  ]);
});

it('opens no port for an empty key', async () => {
  expect((await serving({ 'aop.metrics-port': '' })).records).toEqual([]);
});

it.each(['70000', '-1', 'http'])('refuses the port %s', async (port) => {
  const { message } = await failure({ beans: [Work], properties: { 'aop.metrics-port': port } });
  expect(message).toContain('a port from 1 to 65535');
});
