import { ConfigurationProperties, Value } from '@mini/core';
import fc from 'fast-check';
import { afterEach, expect, it, vi } from 'vitest';
import { start } from '../support/context.js';
import { writeFiles } from '../support/disk.js';

afterEach(() => void vi.unstubAllEnvs());

@ConfigurationProperties('broker')
class Broker {
  hosts: string[] = [];
}

class Consumer {
  @Value('${broker.hosts}') typed!: string[];
  untyped = [''];
  unique = new Set(['']);
}
for (const field of ['untyped', 'unique']) Value('${broker.hosts}')(Consumer.prototype, field);

it('gives every reader the whole list of the highest source that has one', async () => {
  const list = fc.record({ isNumbered: fc.boolean(), length: fc.integer({ min: 1, max: 3 }) });
  const source = fc.option(list, { freq: 2 });
  const property = fc.asyncProperty(fc.tuple(source, source, source, source), async (sources) => {
    fc.pre(sources.some(Boolean));
    const lists = sources.map((each, rank) => Array.from({ length: each?.length ?? 0 }, (_, at) => `h${rank}${at}`));
    const [base, profile, variables, options] = lists.map((items, rank) => {
      if (sources[rank]?.isNumbered) return items.map((item, at) => [`broker.hosts[${at}]`, item]);
      return items.length === 0 ? [] : [['broker.hosts', items.join()]];
    }) as [string, string][][];
    vi.unstubAllEnvs();
    for (const [key, value] of variables!) vi.stubEnv(key.replace(']', '').replace(/\W/g, '_').toUpperCase(), value);
    const text = (pairs) => pairs.map((pair) => pair.join('=')).join('\n');
    const context = await start({
      root: writeFiles({ 'application.properties': text(base), 'application-default.properties': text(profile) }),
      beans: [Broker, Consumer],
      properties: Object.fromEntries(options!),
    });

    const expected = lists.findLast((items) => items.length > 0)!;
    const { typed, untyped, unique } = context.getBean(Consumer);
    const fromEnvironment = context.environment.get('broker.hosts', Array);
    for (const read of [context.getBean(Broker).hosts, typed, untyped, [...unique], fromEnvironment])
      expect(read).toEqual(expected);
    for (const at of [0, 1, 2])
      expect([expected[at], undefined]).toContain(context.environment.get(`broker.hosts[${at}]`));
  });
  await fc.assert(property, { seed: 3, numRuns: 120 });
});

it('lets numbered variables replace a list that a file writes, for its items, its text and a field without a default', async () => {
  @ConfigurationProperties('broker')
  class Untyped {
    hosts!: string[];
  }
  vi.stubEnv('BROKER_HOSTS_0', 'a');
  vi.stubEnv('BROKER_HOSTS_1', 'b');
  vi.stubEnv('SERVERS_0_PORT', '26');
  const root = writeFiles({ 'application.properties': 'broker.hosts[0]=dev\nservers[0].port=25' });
  const context = await start({ root, beans: [Untyped] });
  const keys = ['broker.hosts', 'broker.hosts[1]', 'servers[0].port'];
  expect(keys.map((key) => context.environment.get(key))).toEqual(['a,b', 'b', '26']);
  expect({ ...context.getBean(Untyped) }).toEqual({ hosts: ['a', 'b'] });
});

it('lets numbered variables replace a list with commas in a placeholder too', async () => {
  vi.stubEnv('HOSTS_0', 'prod');
  const root = writeFiles({ 'application.properties': 'hosts=a,b\nurl=db://${hosts}' });
  expect((await start({ root, beans: [Broker] })).environment.get('url')).toBe('db://prod');
});

it('leaves a key that is no list to its own value', async () => {
  vi.stubEnv('BUCKET_0', 'shard');
  const root = writeFiles({ 'application.properties': 'bucket=main' });
  expect((await start({ root, beans: [Broker] })).environment.get('bucket')).toBe('main');
});
