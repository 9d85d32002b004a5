import { reflect, defineAnnotation, type Extension } from '@mini/core';
import { runInNewContext } from 'node:vm';
import { expect, it } from 'vitest';
import { codes, failure, start } from '../support/context.js';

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
