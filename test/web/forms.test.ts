import { BindingResult, Field, ModelAttribute } from '@mini/web';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { form, route, serve } from './server.js';

class Pet {
  name = '';
  @Field(() => [Pet]) pups?: Pet[];
}
class Owner {
  age = 0;
  active = true;
  tags: string[] = [];
  address = { zip: 0 };
  @Field() born?: Date;
  @Field([Pet]) pets?: Pet[];
  greet() {
    return 'hello';
  }
}
const anything = z.any();
const bind = (type: any, path = '/') => route({ path, args: [ModelAttribute(type)] }, (value) => value);

describe('a form class', () => {
  it('takes its types from initial values and @Field', async () => {
    const { ask } = await serve([bind(Owner)]);
    const sent = 'age=36&active=off&tags[]=a&tags[]=b&address[zip]=8&born=2000-01-02&pets[1].pups[0].name=Rex';
    expect((await ask('/', form(sent))).json).toEqual({
      age: 36,
      active: false,
      tags: ['a', 'b'],
      address: { zip: 8 },
      born: '2000-01-02T00:00:00.000Z',
      pets: [{ name: '' }, { name: '', pups: [{ name: 'Rex' }] }],
    });
  });

  it('gives an instance, sets only its fields, and leaves a blank one at its initial value', async () => {
    const handle = (owner: Owner) => [owner.greet(), owner.age, 'admin' in owner, owner.address];
    const { ask } = await serve([route({ path: '/', args: [ModelAttribute(Owner)] }, handle)]);
    expect((await ask('/?greet=x&age=&admin=1&address.street=y')).json).toEqual(['hello', 0, false, { zip: 0 }]);
  });

  it('leaves alone a constant that is the initial value of a field', async () => {
    const DEFAULTS = { paging: { size: 20, page: 1 } };
    class Search {
      options = DEFAULTS;
    }
    const { ask } = await serve([bind(Search)]);
    expect((await ask('/?options.paging.size=5')).json.options).toEqual({ paging: { size: 5, page: 1 } });
    expect(DEFAULTS.paging.size).toBe(20);
  });

  it('leaves alone a shared instance of a class, and what that holds', async () => {
    class Point {
      x = 0;
    }
    class Place {
      city = '';
      point = new Point();
    }
    const HOME = Object.assign(new Place(), { city: 'Bern' });
    class Trip {
      from = new Place();
      to = HOME;
    }
    const { ask } = await serve([bind(Trip)]);
    expect((await ask('/?to.point.x=5')).json.to).toEqual({ city: 'Bern', point: { x: 5 } });
    expect((await ask('/')).json.to).toEqual({ city: 'Bern', point: { x: 0 } });
  });

  it('takes an empty plain object for a map of texts', async () => {
    class Settings {
      labels: Record<string, string> = {};
    }
    const { ask } = await serve([bind(Settings)]);
    const { text } = await ask('/?labels[a.b]=1&labels.c=2&labels[__proto__]=3&labels[d][e]=4');
    expect(text).toBe('{"labels":{"a.b":"1","c":"2"}}');
  });

  it('reports every field that cannot be converted', async () => {
    const { ask } = await serve([bind(Owner)]);
    const { json } = await ask('/?age=old&address.zip=x&pets[0]=Rex');
    expect(json.status).toBe(400);
    expect(json.errors.map(({ field }) => field)).toEqual(['age', 'address.zip', 'pets[0]']);
  });

  it('lets the path beat a field of the same name', async () => {
    const { ask } = await serve([bind(Owner, '/{age}')]);
    expect((await ask('/7?age=8')).json.age).toBe(7);
  });

  it.each(['age[]=8', 'age[0]=8', 'age.x=8'])('lets the path beat %s too', async (field) => {
    const { ask } = await serve([
      bind(Owner, '/class/{age}'),
      bind(anything, '/any/{age}'),
      bind(z.looseObject({}), '/loose/{age}'),
    ]);
    expect((await ask(`/class/7?${field}`)).json.age).toBe(7);
    expect((await ask(`/any/7?${field}`)).json).toEqual({ age: '7' });
    expect((await ask(`/loose/7?${field}`)).json).toEqual({});
  });

  it('finds the error and the text of a field by either spelling of its name', async () => {
    const handle = (_: Owner, result: BindingResult) =>
      ['address[zip]', 'address.zip'].map((name) => [result.fieldError(name), result.fieldValue(name)]);
    const { ask } = await serve([route({ path: '/', args: [ModelAttribute(Owner), BindingResult] }, handle)]);
    const found = ['must be a number', 'x'];
    expect((await ask('/?address[zip]=x')).json).toEqual([found, found]);
  });

  it('warns of a field that has no type at run time', async () => {
    class Loose {
      age?: number;
    }
    const { logs } = await serve([bind(Loose)]);
    expect(logs).toMatchObject([{ code: 'UNTYPED_FORM_FIELD', msg: expect.stringContaining('age') }]);
  });
});

describe('a form schema', () => {
  it('gets numbers, booleans and lists where it expects them', async () => {
    const pet = z.object({
      age: z.int().nullable(),
      get pups() {
        return z.array(pet).optional();
      },
    });
    const schema = z.strictObject({
      zip: z.string(),
      age: z.coerce.number().optional(),
      ok: z.coerce.boolean(),
      born: z.coerce.date(),
      tags: z.array(z.string()),
      pet,
    });
    const { ask } = await serve([bind(schema)]);
    const sent = 'zip=007&age=&ok=false&born=2000-01-02&tags=a&pet.age=3&pet.pups[0].age=1&_method=put';
    expect((await ask('/', form(sent))).json).toEqual({
      zip: '007',
      ok: false,
      born: '2000-01-02T00:00:00.000Z',
      tags: ['a'],
      pet: { age: 3, pups: [{ age: 1 }] },
    });
  });

  const payment = z.discriminatedUnion('by', [
    z.object({ by: z.literal('card'), month: z.number(), tip: z.number(), note: z.number().optional() }),
    z.object({ by: z.literal('cash'), coins: z.array(z.number()), tip: z.number(), note: z.string() }),
  ]);
  const chain = (leaf: z.ZodType): z.ZodType => {
    const link: z.ZodType = z.object({ leaf, next: z.lazy(() => link).optional() });
    return link;
  };

  it.each<[string, z.ZodType, object]>([
    [
      'q[20000]=1&q[007]=2&q[-1]=3',
      z.object({ q: z.record(z.string(), z.number()) }),
      { q: { '20000': 1, '007': 2, '-1': 3 } },
    ],
    ['by=card&month=3&tip=1', payment, { by: 'card', month: 3, tip: 1 }],
    ['by=cash&coins=5&tip=1&note=7', payment, { by: 'cash', coins: [5], tip: 1, note: '7' }],
    ['a=&b=&b=1', z.object({ a: z.any(), b: z.array(z.unknown()) }), { a: '', b: ['', '1'] }],
    ['n=2', z.object({ n: z.union([z.literal(1), z.literal(2)]) }), { n: 2 }],
    ['at=1&at=2', z.object({ at: z.tuple([z.number(), z.number()]) }), { at: [1, 2] }],
    ['a=1&b=on', z.object({ a: z.number() }).and(z.object({ b: z.boolean() })), { a: 1, b: true }],
    ['leaf=1', z.union([chain(z.number()), chain(z.int())]), { leaf: 1 }],
    [
      'born=&id=&name=&more=',
      z.looseObject({ born: z.coerce.date().optional(), id: z.coerce.bigint().nullish(), name: z.string() }),
      { name: '', more: '' },
    ],
  ])('reads %s', async (sent, schema, expected) => {
    const { ask } = await serve([bind(schema)]);
    expect((await ask('/', form(sent))).json).toEqual(expected);
  });

  it('gets text where it cannot describe itself', async () => {
    const schema = { '~standard': { version: 1, vendor: 'test', validate: (value: unknown) => ({ value }) } };
    const { ask } = await serve([bind(schema)]);
    expect((await ask('/?a.b=1&c=2&c=3')).json).toEqual({ a: { b: '1' }, c: ['2', '3'] });
  });

  it('reads back any tree that is written as field names', async () => {
    const { ask } = await serve([bind(anything)]);
    const key = fc.stringMatching(/^[a-zé][a-z\d _-]{0,3}$/);
    const { group } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 3 },
        fc.string(),
        tie('group'),
        fc.array(tie('value'), { minLength: 1, maxLength: 3 }),
      ),
      group: fc.dictionary(key, tie('value'), { minKeys: 1, maxKeys: 3 }),
    }));
    const flatten = (value: any, name: string): [string, string][] =>
      typeof value === 'string'
        ? [[name, value]]
        : Object.entries(value).flatMap(([step, item]) =>
            flatten(item, Array.isArray(value) ? `${name}[${step}]` : name ? `${name}.${step}` : step),
          );
    const property = fc.asyncProperty(group, async (tree) => {
      expect((await ask('/', form(new URLSearchParams(flatten(tree, '').reverse()).toString()))).json).toEqual(tree);
    });
    await fc.assert(property, { seed: 1, numRuns: 60 });
  });
});

describe.each([
  ['class', Owner],
  ['schema', anything],
])('hostile fields, for a %s', (_, type) => {
  it('change no object but the form', async () => {
    const { ask } = await serve([bind(type)]);
    const names = [
      '__proto__.x',
      'constructor.prototype.x',
      'address[__proto__][x]',
      'pets[0].__proto__.x',
      'toString.x',
    ];
    const { status, text } = await ask('/', form(names.map((name) => `${name}=polluted`).join('&')));
    expect([status, text.includes('polluted')]).toEqual([200, false]);
    const bystanders: any[] = [{}, [], new Owner(), new Pet(), Object.prototype.toString];
    expect(bystanders.filter((each) => each.x !== undefined)).toEqual([]);
  });

  it('never fail the server, whatever their names', async () => {
    const { ask } = await serve([bind(type)]);
    const piece = fc.constantFrom(
      'pets',
      'tags',
      'age',
      'address',
      'length',
      '.',
      '[',
      ']',
      '[0]',
      '[]',
      '[-1]',
      '%',
      '=',
      '&',
    );
    const property = fc.asyncProperty(fc.string({ unit: piece, maxLength: 12 }), async (body) => {
      expect([200, 400]).toContain((await ask('/', form(body))).status);
    });
    await fc.assert(property, { seed: 1, numRuns: 150 });
  });

  it.each([
    ['web.max-fields', 'x=1&'.repeat(10_000), 'x=1&'.repeat(10_001)],
    ['web.max-depth', `x${'.x'.repeat(31)}=1`, `x${'.x'.repeat(32)}=1`],
    ['web.max-list-index', 'pets[10000].name=x', 'pets[10001].name=x'],
    ['web.max-list-index', 'pets[5000].pups[5000].name=x', 'pets[5000].pups[5001].name=x'],
  ])('are taken up to %s, and refused past it', async (key, within, past) => {
    const { ask } = await serve([bind(type)]);
    expect((await ask('/', form(within))).status).toBe(200);
    expect((await ask('/', form(past))).json).toMatchObject({ status: 400, detail: expect.stringContaining(key) });
  });
});
