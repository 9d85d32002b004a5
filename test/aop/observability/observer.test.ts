import { Timings } from '@mini/aop';
import { defer, of } from 'rxjs';
import { describe, expect, it, vi } from 'vitest';
import { boom, Work } from '../../support/aspects.js';
import { recordingLogger, start } from '../../support/context.js';
import { node, writeFiles } from '../../support/disk.js';

const USES = ['logging', 'timing', 'tracing'];

function propertiesFor(weaving: string) {
  const keys = USES.flatMap((use) => [
    [`aspect.${use}.use`, use],
    [`aspect.${use}.pointcut`, 'execution(* *(..))'],
  ]);
  return { 'aop.weaving': weaving, ...Object.fromEntries(keys) };
}

describe.each(['proxy', 'inline'])('under %s weaving, logging, timing and tracing', (weaving) => {
  async function observed() {
    const { records, bean } = recordingLogger();
    const context = await start({ beans: [Work, bean], properties: propertiesFor(weaving) });
    return { records, work: context.getBean(Work), timings: context.getBean(Timings) };
  }

  it('hand back the very promise of a method that is not async, and see it fail', async () => {
    const { work, records, timings } = await observed();
    const shared = Promise.reject(boom);
    expect(work.echo(shared)).toBe(shared);
    await shared.catch(() => {});
    expect(records).toMatchObject([{ err: { message: 'boom' } }]);
    expect(timings.all()).toMatchObject([{ count: 1, errors: 1 }]);
  });

  it("raise no rejection that was handled, and leave an async method's unhandled one to Node", async () => {
    const root = writeFiles({
      'main.mjs': `import { ApplicationContext } from '@mini/core';
        class Store {
          save(done) { const saving = Promise.reject(new Error('handled')); saving.catch(done); return saving; }
          async load() { throw new Error('forgotten'); }
        }
        process.on('unhandledRejection', (error) => console.log(error.message));
        const properties = ${JSON.stringify({ ...propertiesFor(weaving), 'logging.file': 'log' })};
        const store = (await ApplicationContext.create({ beans: [Store], properties })).getBean(Store);
        store.save(() => {});
        store.load();`,
    });
    expect(await node(['main.mjs'], root)).toMatchObject({ status: 0, stdout: 'forgotten\n' });
  });

  it('neither start a lazy query nor call it a success, and warn once', async () => {
    const { work, records, timings } = await observed();
    // oxlint-disable-next-line unicorn/no-thenable
    const query = { then: vi.fn() };
    class Eager extends Promise<void> {}
    for (const result of [query, query, Eager.resolve()]) expect(work.echo(result)).toBe(result);
    const [warning, ...calls] = records;
    expect(warning).toMatchObject({ level: 40, code: 'LAZY_RESULT', msg: expect.stringMatching(/Work.echo.*async/) });
    expect(calls.map(({ lazy, durationMs }) => lazy && !durationMs)).toEqual([true, true, true]);
    expect([query.then.mock.calls, timings.all()]).toEqual([[], []]);
  });

  it('neither subscribe to an Observable nor call it a success', async () => {
    const { work, records, timings } = await observed();
    const source = vi.fn(() => of(1));
    const events = defer(source);
    expect(work.echo(events)).toBe(events);
    expect(records).toMatchObject([
      { code: 'LAZY_RESULT', msg: expect.stringContaining('Observable') },
      { lazy: true },
    ]);
    expect([source.mock.calls, timings.all()]).toEqual([[], []]);
  });

  it('pass on a result that refuses to be looked at, and whatever is thrown', async () => {
    const { work, records } = await observed();
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    expect(work.echo(proxy) === proxy).toBe(true);
    for (const thrown of [undefined, null, 'text', Object.create(null)]) {
      await expect(work.run(() => Promise.reject(thrown))).rejects.toBe(thrown);
    }
    expect(records.slice(1).map(({ err }) => err)).toEqual(['undefined', 'null', 'text', {}]);
  });
});
