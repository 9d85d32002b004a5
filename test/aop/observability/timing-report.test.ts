import { Timings } from '@mini/aop';
import { afterEach, expect, it, vi } from 'vitest';
import { failing, using, Work } from '../../support/aspects.js';
import { failure } from '../../support/context.js';
import { node, writeFiles } from '../../support/disk.js';
import { REGISTER } from '../../support/register.js';

afterEach(() => void vi.useRealTimers());

const fakeClock = () => vi.useFakeTimers({ toFake: ['performance', 'setInterval', 'clearInterval'] });

it('logs the calls since the last report, nothing while idle, and the rest as the context closes', async () => {
  fakeClock();
  const { work, records, context } = await using('timing', { report: '1m' });
  const timings = context.getBean(Timings);
  work.echo();
  await work.run(() => vi.advanceTimersByTime(300));
  await work.run(failing()).catch(() => {});
  vi.advanceTimersByTime(179_700);
  const run = {
    signature: 'Work.run',
    count: 2,
    errors: 1,
    total: 300,
    max: 300,
    p50: 0,
    p95: expect.closeTo(300, -1.1),
  };
  expect(records).toMatchObject([{ level: 30, msg: 'Timings in the last 60 s', timings: [run, { count: 1 }] }]);

  work.echo();
  await context.close();
  expect(records.slice(1)).toMatchObject([{ timings: [{ signature: 'Work.echo', count: 1 }] }]);
  expect([timings.get('Work.echo')!.count, vi.getTimerCount()]).toEqual([2, 0]);
});

it('has the 20 methods with the most time', async () => {
  fakeClock();
  const names = Array.from({ length: 25 }, (_, index) => `method${index}`);
  class Many {}
  for (const [index, name] of names.entries()) Many.prototype[name] = () => vi.advanceTimersByTime(index);
  const { records, context } = await using('timing', { report: '1m' }, [Work, Many]);
  for (const name of names) context.getBean(Many)[name]();
  await context.close();
  expect(records[0].msg).toMatch(/^The busiest 20 of 25 methods/);
  expect(records[0].timings.map(({ total }) => total)).toEqual(Array.from({ length: 20 }, (_, index) => 24 - index));
});

it.each(['0', '30d', 'often'])('refuses the interval %s', async (report) => {
  const properties = { 'aspect.a.pointcut': 'within(Work)', 'aspect.a.use': 'timing', 'aspect.a.report': report };
  expect((await failure({ beans: [Work], properties })).message).toContain('such as 1m');
});

it.each(['', 'process.exit()'])('draws a table as a process ends under register: %j', async (ending) => {
  const root = writeFiles({
    'application.properties': `aspect.a.pointcut=within(shop..*)\naspect.a.use=timing\naspect.a.report=1h
      logging.format=pretty\nlogging.async=true`,
    'shop/stock.js': 'export class Stock { take() {} }',
    'main.js': `import { Stock } from './shop/stock.js'; new Stock().take(); ${ending}`,
  });
  const [title, headings, row] = (await node([...REGISTER, 'main.js'], root)).stdout.split('\n');
  expect(title).toMatch(/INFO {2}Timings in the last [\d.]+ s$/);
  expect(headings).toMatch(/^ {4}CALLS {2}ERRORS +TOTAL +P50 +P95 +P99 +MAX {2}METHOD$/);
  expect([row!.slice(0, 17), row!.indexOf('shop.Stock.take')]).toEqual([
    '        1       0',
    headings!.indexOf('METHOD'),
  ]);
});
