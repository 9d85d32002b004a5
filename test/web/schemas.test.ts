import { ModelAttribute } from '@mini/web';
import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { scope, type } from 'arktype';
import * as v from 'valibot';
import { expect, it } from 'vitest';
import { z } from 'zod';
import { form, route, serve } from './server.js';

async function bind(schema: any, fields: string) {
  const { ask } = await serve([route({ path: '/', args: [ModelAttribute(schema)] }, (value) => value)]);
  return (await ask('/', form(fields))).json;
}

it.each([
  ['zod', z.object({ age: z.number(), name: z.string().trim(), born: z.date().optional(), size: z.literal(1) })],
  [
    'valibot',
    toStandardJsonSchema(
      v.object({
        age: v.pipe(
          v.number(),
          v.check((age) => age > 0),
        ),
        name: v.pipe(v.string(), v.trim()),
        born: v.optional(v.date()),
        size: v.literal(1),
      }),
    ),
  ],
  ['arktype', type({ age: type('number').narrow((age) => age > 0), name: 'string.trim', 'born?': 'Date', size: '1' })],
])('keeps the numbers of a %s schema that JSON Schema cannot describe in full', async (_, schema) => {
  expect(await bind(schema, 'age=3&name=+a&born=&size=1')).toEqual({ age: 3, name: 'a', size: 1 });
});

const ZodTree: z.ZodType = z
  .object({ n: z.number(), kids: z.array(z.lazy(() => ZodTree)).optional() })
  .meta({ id: 'a/b c' });
const ValibotTree: v.GenericSchema = v.object({ n: v.number(), kids: v.optional(v.array(v.lazy(() => ValibotTree))) });

it.each([
  ['zod', ZodTree],
  ['valibot', toStandardJsonSchema(ValibotTree)],
  ['arktype', scope({ tree: { n: 'number', 'kids?': 'tree[]' } }).export().tree],
])('follows a %s schema that refers to itself', async (_, schema) => {
  expect(await bind(schema, 'n=1&kids[0].n=2&kids[0].kids[0].n=3')).toEqual({
    n: 1,
    kids: [{ n: 2, kids: [{ n: 3 }] }],
  });
});

it('takes the types of each part of an intersection', async () => {
  const schema = toStandardJsonSchema(v.intersect([v.object({ a: v.number() }), v.object({ b: v.boolean() })]));
  expect(await bind(schema, 'a=1&b=on')).toEqual({ a: 1, b: true });
});
