import { ApplicationContext, defineAnnotation, PreDestroy, reflect, token, type Extension } from '@mini/core';
import { runInNewContext } from 'node:vm';
import { expect, it } from 'vitest';
import { codes, failure, recordingLogger, start } from '../support/context.js';

const Job = defineAnnotation<string>('acme.Job');

class Reports {
  @Job('nightly') send(_to, _options = { copy: [1, ')'] }, ..._rest) {}
}

it('lets a third party add beans, read annotations and wrap instances', async () => {
  const jobs: unknown[] = [];
  const extension: Extension = {
    name: 'jobs',
    setUp(setup) {
      setup.add({ provide: 'jobs', value: jobs });
      return {
        plan() {
          for (const method of setup.beans.flatMap((bean) => bean.class?.methods ?? [])) {
            if (Job.on(method)) jobs.push(Job.on(method), ...method.parameters.map(({ name }) => name));
          }
        },
        postProcessor: (bean) => (instance) => ({ name: bean.name, instance }),
        ready: () => void jobs.push(setup.settings.get('jobs.time-out', 'duration')),
      };
    },
  };
  const context = await start({ beans: [Reports], extensions: [extension], properties: { 'Jobs.TimeOut': '2s' } });
  expect(context.getBean('jobs')).toEqual(['nightly', '_to', '_options', '_rest', 2000]);
  expect(context.getBean('reports')).toEqual({ name: 'reports', instance: expect.any(Reports) });
});

it("reports an extension's faults and its own failure with the container's", async () => {
  const extension: Extension = {
    name: 'strict',
    setUp: (setup) => ({
      plan() {
        setup.error({ code: 'ACME', place: 'here', message: 'No.', remedy: 'Yes.' });
        setup.add(Reports);
      },
    }),
  };
  const error = await failure({ beans: [{ class: Reports, inject: ['missing'] }], extensions: [extension] });
  expect(codes(error)).toEqual(['MISSING_BEAN', 'ACME', 'PLANNING_FAILED']);
});

it('reads the parameter of an arrow function that has no parentheses', () => {
  const arrow = runInNewContext('item => Math.max(item, 1)');
  expect(reflect(Object).methodFor('m', arrow).parameters).toMatchObject([{ name: 'item' }]);
});

it('gives an extension the bean that injection would choose, and nothing for a tie', async () => {
  const Store = token('Store');
  const Queue = token('Queue');
  const seen: unknown[] = [];
  const look = (setup) => seen.push([Store, Queue, 'absent'].map((ref) => setup.primary(ref)?.name));
  await start({
    beans: [
      { provide: Store, name: 'disk', value: {} },
      { provide: Store, name: 'memory', value: {}, primary: true },
      { provide: Queue, name: 'fast', value: {} },
      { provide: Queue, name: 'slow', value: {} },
    ],
    extensions: [{ name: 'look', setUp: (setup) => (look(setup), { plan: () => void look(setup) }) }],
  });
  expect(seen).toEqual([
    ['memory', undefined, undefined],
    ['memory', undefined, undefined],
  ]);
});

it('lets an extension write to the primary logger, even after closing', async () => {
  const [other, main] = [recordingLogger(), recordingLogger()];
  const context = await start({
    beans: [other.bean, { ...main.bean, primary: true }],
    extensions: [{ name: 'talk', setUp: (setup) => ({ closed: () => setup.logger().info('goodbye') }) }],
  });
  await context.close();
  expect([other.records, main.records]).toMatchObject([[], [{ msg: 'goodbye' }]]);
});

it('waits for closing() while the beans work, and runs every other hook when some fail', async () => {
  const events: string[] = [];
  class Pool {
    @PreDestroy() end() {
      events.push('pool');
      throw new Error('the pool did not drain');
    }
  }
  const failing = { closing: () => Promise.reject(new Error('early')), closed: () => expect.fail('late') };
  const draining = {
    async closing() {
      await new Promise(setImmediate);
      events.push(`closing with ${context.getBean(Pool).constructor.name}`);
    },
    closed: () => void events.push('closed'),
  };
  const context = await ApplicationContext.create({
    beans: [Pool],
    extensions: [
      { name: 'failing', setUp: () => failing },
      { name: 'draining', setUp: () => draining },
    ],
  });
  const error = await context.close().catch((thrown) => thrown);
  expect(events).toEqual(['closing with Pool', 'pool', 'closed']);
  expect(error.errors.map(({ message }) => message)).toEqual(['early', 'the pool did not drain', 'late']);
  expect(error.message).toContain('the extension "failing": early');
});
