import fc from 'fast-check';
import { EventEmitter } from 'node:events';
import { inspect } from 'node:util';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { using } from '../../support/aspects.js';

/** Everything that code can see of a value, with the order of its keys. */
const stateOf = (value) => inspect(value, { depth: null, showHidden: true, maxArrayLength: null });

async function shown(value) {
  const { work, records } = await using('logging', { args: false });
  work.echo(value);
  return records[0].result;
}

function spyOnWarnings() {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  return warn;
}

class Part {}

describe('a toJSON that writes to its object', () => {
  it('leaves it as it was, whatever it writes at any depth', async () => {
    const { work, records } = await using('logging');
    const key = fc.constantFrom('a', 'b', 'c', '1');
    const { node } = fc.letrec<any>((tie) => ({
      fields: fc.dictionary(key, tie('node'), { maxKeys: 3 }),
      items: fc.array(tie('node'), { maxLength: 3 }),
      node: fc.oneof(
        { maxDepth: 9, depthSize: 'xlarge' },
        fc.oneof(fc.nat(), fc.date({ noInvalidDate: true }), fc.uint8Array({ maxLength: 3 })),
        tie('fields'),
        tie('items'),
        tie('fields').map((fields) => Object.assign(new Part(), fields)),
        tie('fields').map((fields: any) => new Map(Object.entries(fields))),
        tie('items').map((items: any) => new Set(items)),
      ),
    }));
    const write = (target, name, isRemoval) => {
      if (target instanceof Date) return target.setTime(1);
      if (target instanceof Uint8Array) return target.fill(7);
      if (target instanceof Map) return isRemoval ? target.delete(name) : target.set(name, 'written');
      if (target instanceof Set) return isRemoval ? target.clear() : target.add(name);
      if (Array.isArray(target)) return isRemoval ? target.shift() : target.unshift(name);
      return isRemoval ? delete target[name] : Object.assign(target, { [name]: 'written' });
    };
    const objectsIn = (value) => {
      if (typeof value !== 'object') return [];
      const children = value instanceof Map || value instanceof Set ? [...value.values()] : Object.values(value);
      return [value, ...children.flatMap(objectsIn)];
    };
    const writes = fc.array(fc.tuple(fc.nat(), key, fc.boolean()), { minLength: 1 });
    const ending = fc.constantFrom('returns this', 'returns a copy', 'throws');
    const property = fc.property(node, node, writes, ending, (a, b, steps, end) => {
      class Entity {
        a = a;
        b = b;
        toJSON() {
          const objects = objectsIn(this);
          for (const [at, name, isRemoval] of steps) write(objects[at % objects.length], name, isRemoval);
          if (end === 'throws') throw new Error('no');
          return end === 'returns this' ? this : { a: this.a };
        }
      }
      const entity = new Entity();
      const before = stateOf(entity);
      work.echo({ rows: [entity, entity] });
      expect(stateOf(entity)).toBe(before);
    });
    fc.assert(property, { seed: 7, numRuns: 400 });
    expect(records).toHaveLength(400);
  });

  it('still decides what the record shows, with one warning where the class has private state', async () => {
    const warn = spyOnWarnings();
    class Account {
      name = 'ada';
      hint?: string = 'a cat';
      #id = 7;
      toJSON() {
        delete this.hint;
        return Object.assign(this, { id: this.#id });
      }
    }
    const account = new Account();
    expect(await shown(account)).toEqual({ name: 'ada', id: 7 });
    expect(Object.entries(account)).toEqual([
      ['name', 'ada'],
      ['hint', 'a cat'],
    ]);
    await shown(account);
    expect(warn.mock.calls).toEqual([[expect.stringMatching(/toJSON of Account.*#private/)]]);
  });

  it('is undone for plain data under a key that is not enumerable, without a warning', async () => {
    const warn = spyOnWarnings();
    class Row {
      declare data: { hint?: string };
      toJSON() {
        return delete this.data.hint;
      }
    }
    const row = Object.defineProperty(new Row(), 'data', { value: { hint: 'a cat' } });
    expect([await shown(row), row.data, warn.mock.calls]).toEqual([true, { hint: 'a cat' }, []]);
  });

  it('is undone where it reaches the object through a closure', async () => {
    const user = { hint: 'a cat', toJSON: () => Object.assign(user, { hint: 'none' }) };
    expect(await shown(user)).toMatchObject({ hint: 'none' });
    expect(user.hint).toBe('a cat');
  });

  it("is undone for a date's, also where every date has it", async () => {
    function shifted(this: Date) {
      this.setUTCHours(5);
      return this.toISOString();
    }
    const dates = [new Date(0), Object.assign(new Date(0), { toJSON: shifted })];
    vi.spyOn(Date.prototype, 'toJSON').mockImplementation(shifted);
    onTestFinished(() => void vi.restoreAllMocks());
    expect(await shown(dates)).toEqual(['1970-01-01T05:00:00.000Z', '1970-01-01T05:00:00.000Z']);
    expect(dates.map(Number)).toEqual([0, 0]);
  });

  it('is reported where it also freezes the object', async () => {
    const warn = spyOnWarnings();
    const user = { hint: 'a cat', toJSON: () => Object.freeze(Object.assign(user, { hint: 'none' })) };
    await shown(user);
    expect(warn.mock.calls).toEqual([[expect.stringMatching(/"hint".*cannot be undone/)]]);
  });

  it('is not run where the object leads to too much data to save', async () => {
    class Report {
      rows = Array.from({ length: 30_000 }, (_, id) => ({ id }));
      toJSON = vi.fn();
    }
    const report = new Report();
    expect(await shown([report, { toJSON: () => 'next' }])).toEqual([
      '[Report: too large to run toJSON safely]',
      'next',
    ]);
    expect(report.toJSON).not.toHaveBeenCalled();
  });
});

it('does not rewind a connection or a timer that an object holds', async () => {
  const client = Object.assign(new EventEmitter(), { sent: 0, queue: Array.from({ length: 200_000 }) });
  const timer = Object.assign(
    setTimeout(() => {}, 1),
    { ticks: 0 },
  );
  expect(await shown({ client, timer, toJSON: () => ++client.sent + ++timer.ticks })).toBe(2);
  expect([client.sent, timer.ticks]).toEqual([1, 1]);
});

it('does not write to an object that its toJSON leaves alone', async () => {
  const traps = { set: vi.fn(), defineProperty: vi.fn(), deleteProperty: vi.fn() };
  expect(await shown({ state: new Proxy({ a: [NaN] }, traps), toJSON: () => 'fine' })).toBe('fine');
  for (const trap of Object.values(traps)) expect(trap).not.toHaveBeenCalled();
});
