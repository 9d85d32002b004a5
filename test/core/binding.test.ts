import { ConfigurationProperties, Value } from '@mini/core';
import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { type } from 'arktype';
import * as v from 'valibot';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { z } from 'zod';
import { codes, failure, start } from '../support/context.js';

afterEach(() => void vi.unstubAllEnvs());

const bind = async (bean, properties) => ({ ...(await start({ beans: [bean], properties })).getBean<any>(bean) });

function settingsWith(schema) {
  @ConfigurationProperties('mail', schema)
  class Mail {
    host!: string;
    port!: number;
    user?: string;
  }
  return Mail;
}

const valibot = v.object({
  host: v.string(),
  port: v.optional(v.pipe(v.number(), v.maxValue(999)), 25),
  user: v.exactOptional(v.string()),
  tls: v.object({ required: v.boolean() }),
  retries: v.array(v.number()),
});

describe.each([
  [
    'zod',
    z.object({
      host: z.string(),
      port: z.number().max(999).default(25),
      user: z.string().optional(),
      tls: z.object({ required: z.boolean() }),
      retries: z.array(z.number()),
    }),
  ],
  ['valibot', valibot],
  ['valibot with its JSON Schema', toStandardJsonSchema(valibot)],
  [
    'arktype',
    type({
      host: 'string',
      port: 'number <= 999 = 25',
      'user?': 'string',
      tls: { required: 'boolean' },
      retries: 'number[]',
    }),
  ],
])('a schema from %s', (_, schema) => {
  const Mail = settingsWith(schema);
  const required = { 'mail.host': '10', 'mail.tls.required': '1' };

  it('converts each key, and gives its defaults to fields that no key sets', async () => {
    const expected = { host: '10', port: 25, tls: { required: true }, retries: [1, 2] };
    expect(await bind(Mail, { ...required, 'mail.retries': '1, 2' })).toEqual(expected);
    const itemised = { ...required, 'mail.port': '587', 'mail.retries[0]': '1', 'mail.retries[1]': '2' };
    expect(await bind(Mail, itemised)).toEqual({ ...expected, port: 587 });
  });

  it('reports a bad value where it was set, and a missing one by its key', async () => {
    const { problems } = await failure({ beans: [Mail], properties: { ...required, 'mail.port': '1000' } });
    expect(problems.toSorted((a, b) => a.place.localeCompare(b.place))).toMatchObject([
      { place: 'mail.retries' },
      { place: 'the "properties" option, mail.port', message: expect.stringContaining('999') },
    ]);
  });
});

it('takes types through a schema that refers to itself', async () => {
  const Tree = z.object({
    port: z.number(),
    get next() {
      return Tree.optional();
    },
  });
  const properties = { 'mail.port': '1', 'mail.next.port': '2', 'mail.next.next.port': '3' };
  expect(await bind(settingsWith(Tree), properties)).toEqual({ port: 1, next: { port: 2, next: { port: 3 } } });
});

describe('a Set or a Map', () => {
  const shared = new Map([['free', 1]]);

  @ConfigurationProperties('access')
  class Access {
    blocked = new Set<string>();
    ports = new Set([80]);
    limits = shared;
    texts = new Map([[404, 'gone']]);
    roles = new Map([['guest', new Set(['read'])]]);
  }

  it('is filled, with the types of its default', async () => {
    const properties = {
      'access.blocked': 'a, b',
      'access.ports[0]': '1',
      'access.ports[1]': '2',
      'access.limits.big-co': '5',
      'access.texts.500': 'broken',
      'access.roles.admin[0]': 'write',
    };
    expect(await bind(Access, properties)).toEqual({
      blocked: new Set(['a', 'b']),
      ports: new Set([1, 2]),
      limits: new Map(Object.entries({ free: 1, 'big-co': 5 })),
      texts: new Map([
        [404, 'gone'],
        [500, 'broken'],
      ]),
      roles: new Map(Object.entries({ guest: new Set(['read']), admin: new Set(['write']) })),
    });
    expect(shared.size).toBe(1);
  });

  it('is filled from variables', async () => {
    vi.stubEnv('ACCESS_PORTS_0', '8');
    vi.stubEnv('ACCESS_LIMITS_FREE', '9');
    expect(await bind(Access, {})).toMatchObject({ ports: new Set([8]), limits: new Map([['free', 9]]) });
  });

  it.each(['access.limits', 'access.ports', 'access.blocked.x'])('refuses text for %s', async (key) => {
    expect(codes(await failure({ beans: [Access], properties: { [key]: 'x' } }))).toEqual(['INVALID_VALUE']);
  });

  it('is not replaced by the text of a @Value', async () => {
    class Holder {
      ports = new Set([80]);
      limits = new Map();
    }
    Value('1,2')(Holder.prototype, 'ports');
    expect((await bind(Holder, {})).ports).toEqual(new Set([1, 2]));
    Value('x')(Holder.prototype, 'limits');
    expect(codes(await failure({ beans: [Holder] }))).toEqual(['INVALID_VALUE']);
  });
});
