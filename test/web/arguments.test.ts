import { defineAnnotation, type ParameterInfo } from '@mini/core';
import {
  ArgumentResolver,
  BindingResult,
  Converter,
  CookieValue,
  GetMapping,
  PathVariable,
  RequestBody,
  RequestHeader,
  RequestParam,
  RestController,
  type ValueOptions,
} from '@mini/web';
import fc from 'fast-check';
import { IncomingMessage, type ServerResponse } from 'node:http';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { form, json, route, serve } from './server.js';

const echo = (...args: any[]) => route({ path: '/', args }, (value) => ({ value }));

describe('named values', () => {
  it.each<[ValueOptions, string, unknown]>([
    [{ type: BigInt }, 'v=9007199254740993', '9007199254740993'],
    [{ type: [Number] }, 'v=1&v=&v=2', [1, 2]],
    [{ type: Array }, 'v=', []],
    [{ type: Date }, 'v=2024-02-29T10:00%2B01:00', '2024-02-29T09:00:00.000Z'],
    [{ type: Number }, 'v=1&v=2', 1],
    [{}, 'v=a&v=b', 'a,b'],
    [{}, 'v', ''],
    [{ default: 'x' }, 'v=', 'x'],
    [{ default: 1 }, 'v=2', 2],
    [{ type: Number, default: '7' }, '', 7],
    [{ type: Boolean, required: false }, '', undefined],
    [{ schema: z.number().min(1) }, 'v=3', 3],
    [{ schema: z.array(z.boolean()) }, 'v=off', [false]],
    [{ schema: z.enum(['a', 'b']).default('b') }, '', 'b'],
    [{ schema: z.string().transform((text) => text.length) }, 'v=007', 3],
    [{ schema: z.string().refine(async () => true) }, 'v=late', 'late'],
  ])('converts with %o: %s', async (options, query, value) => {
    const { ask } = await serve([echo(RequestParam('v', options))]);
    expect((await ask(`/?${query}`)).json).toEqual({ value });
  });

  it.each<[ValueOptions, string, string]>([
    [{ type: Number }, 'v=abc', 'The parameter "v" must be a number, not "abc".'],
    [{ type: Number }, 'v=Infinity', 'must be a number'],
    [{ type: [Number] }, 'v=1,2', 'must be a number'],
    [{}, '', 'The parameter "v" is required.'],
    [{}, 'v=100%', 'not well encoded'],
    [{}, 'v=%E9', 'not well encoded'],
    [{ schema: z.number().min(1) }, 'v=0', 'The parameter "v" is not valid: Too small'],
    [{ schema: z.number() }, '', 'is required'],
  ])('names the parameter in the 400 for %o: %s', async (options, query, detail) => {
    const { ask } = await serve([echo(RequestParam('v', options))]);
    const { json: problem } = await ask(`/?${query}`);
    expect(problem).toMatchObject({ status: 400, parameter: 'v', detail: expect.stringContaining(detail) });
  });

  it("lets a parameter's own default, and a path without the variable, stand", async () => {
    @RestController()
    class Pages {
      @GetMapping(['/', '/{page}'])
      list(@PathVariable() page: number = 1, @RequestParam() size: number = 20, all: boolean = false) {
        return { page, size, all };
      }
    }
    const { ask } = await serve([Pages]);
    expect((await ask('/')).json).toEqual({ page: 1, size: 20, all: false });
    expect((await ask('/3?size=5&all=yes')).json).toEqual({ page: 3, size: 5, all: true });
  });

  it('gives each request its own default list', async () => {
    const { ask } = await serve([
      route({ path: '/', args: [RequestParam('v', { default: [1] })] }, (list) => list.push(2)),
    ]);
    expect([(await ask('/')).json, (await ask('/')).json]).toEqual([2, 2]);
  });

  it('reads repeated headers, quoted cookies, and nothing that objects inherit', async () => {
    const optional = { required: false };
    const inherited = [RequestHeader, CookieValue, RequestParam].map((source) => source('constructor', optional));
    const args = [RequestHeader('X-N', { type: [Number] }), CookieValue('c'), ...inherited];
    const { ask } = await serve([route({ path: '/', args }, (...values) => values)]);
    const { json: values } = await ask('/', { headers: { 'x-n': ['1', '2'], cookie: 'c="a%20b"' } });
    expect(values).toEqual([[1, 2], 'a b', null, null, null]);
  });

  it('reads back whatever a client encodes, in a query string and in a form', async () => {
    const { ask } = await serve([echo(RequestParam('é &', { type: Array }))]);
    const texts = fc.array(fc.string({ unit: 'binary' }), { minLength: 2, maxLength: 4 });
    const property = fc.asyncProperty(texts, async (value) => {
      const encoded = new URLSearchParams(value.map((text): [string, string] => ['é &', text])).toString();
      expect((await ask(`/?${encoded}`)).json).toEqual({ value });
      expect((await ask('/', form(encoded))).json).toEqual({ value });
    });
    await fc.assert(property, { seed: 1, numRuns: 50 });
  });
});

describe("the application's own sources", () => {
  class Money {
    constructor(readonly cents: number) {}
  }
  @Converter(Money)
  class MoneyConverter implements Converter<Money> {
    convert(text: string) {
      if (!/^\d+€$/.test(text)) throw new Error('not money');
      return new Money(parseInt(text) * 100);
    }
  }

  it('converts with a @Converter', async () => {
    const { ask } = await serve([MoneyConverter, echo(RequestParam('v', { type: [Money], default: '1€' }))]);
    expect((await ask('/?v=2%E2%82%AC')).json.value).toEqual([{ cents: 200 }]);
    expect((await ask('/')).json.value).toEqual([{ cents: 100 }]);
    expect((await ask('/?v=2')).json).toMatchObject({ status: 400, detail: expect.stringContaining('a valid Money') });
  });

  it('asks an @ArgumentResolver, by class and by annotation', async () => {
    const Upper = defineAnnotation<string>('test.Upper', { targets: ['parameter'] });
    @ArgumentResolver(Upper)
    class UpperResolver implements ArgumentResolver<string> {
      resolveArgument(request: IncomingMessage, _: ServerResponse, parameter: ParameterInfo) {
        return String(request.headers[Upper.on(parameter)!]).toUpperCase();
      }
    }
    @ArgumentResolver(Money)
    class Wallet {
      async resolveArgument() {
        return new Money(5);
      }
    }
    @RestController()
    class Shop {
      @GetMapping()
      show(money: Money, @Upper('x-user') user: string, request: IncomingMessage, locale: Intl.Locale) {
        return [money.cents, user, request.method, locale.baseName];
      }
    }
    const { ask } = await serve([Shop, UpperResolver, Wallet]);
    const headers = { 'x-user': 'ada', 'accept-language': '!!, de;q=0.5, fr-CH;q=0.9' };
    expect((await ask('/', { headers })).json).toEqual([5, 'ADA', 'GET', 'fr-CH']);
  });
});

describe('bodies', () => {
  const typed = (type: string, body: string | Buffer) => ({ body, headers: { 'content-type': type } });
  const GBK = Buffer.from('d5c5c8fd', 'hex');

  it('decodes the charset that is declared, or marked', async () => {
    const text = await serve([echo(RequestBody({ type: String }))]);
    const data = await serve([echo(RequestBody())]);
    const fields = await serve([echo(RequestParam('v'))]);
    const answers = await Promise.all([
      text.ask('/', typed('text/plain; charset=gbk', GBK)),
      data.ask('/', typed('application/json; charset="GBK"', Buffer.concat([Buffer.from('"'), GBK, Buffer.from('"')]))),
      data.ask('/', typed('application/json', '\uFEFF"张三"')),
      data.ask('/', typed('application/vnd.x+json', Buffer.from('\uFEFF"张三"', 'utf16le'))),
      fields.ask('/', typed('application/x-www-form-urlencoded; charset=gbk', 'v=%D5%C5%C8%FD')),
      fields.ask('/', typed('application/x-www-form-urlencoded', 'v=张三')),
      fields.ask('/', typed('application/x-www-form-urlencoded; charset=ISO-8859-1', 'v=%E9')),
      text.ask('/', typed('text/plain; charset=windows-1252', Buffer.from([0x80]))),
    ]);
    expect(answers.map((answer) => answer.json.value)).toEqual([...Array(6).fill('张三'), 'é', '€']);
  });

  it.each([
    [typed('application/json', '{"a":'), 400, 'not valid JSON'],
    [typed('application/json', 'null'), 400, 'needs a body'],
    [typed('application/json', GBK), 400, 'not valid utf-8'],
    [typed('application/json', '{"a":{"__proto__":{}}}'), 400, '__proto__'],
    [typed('application/json', `${'['.repeat(33)}${']'.repeat(33)}`), 400, 'web.max-depth'],
    [typed('application/json; charset=klingon', '1'), 415, 'klingon'],
    [typed('text/plain', '1'), 415, 'must be JSON'],
    [{ body: '1', headers: { 'content-type': 'application/json', 'content-encoding': 'gzip' } }, 415, 'gzip'],
  ])('refuses bad body %#', async (sent, status, detail) => {
    const { ask } = await serve([echo(RequestBody())]);
    expect((await ask('/', sent)).json).toMatchObject({ status, detail: expect.stringContaining(detail) });
  });

  it('takes 1 MiB and refuses more, whether or not the length is declared', async () => {
    const { url } = await serve([route({ path: '/', args: [RequestBody({ type: Buffer })] }, (bytes) => bytes.length)]);
    const post = (body: any) => fetch(url, { method: 'POST', body, duplex: 'half' });
    expect(await (await post(Buffer.alloc(2 ** 20))).json()).toBe(2 ** 20);
    for (const size of [2 ** 20 + 1, 2 ** 24]) {
      for (const body of [Buffer.alloc(size), new Blob([Buffer.alloc(size)]).stream()]) {
        expect(await (await post(body)).json()).toMatchObject({
          status: 413,
          detail: expect.stringContaining('web.max-body-size'),
        });
      }
    }
  });

  it('validates with a schema, for the client or for the handler', async () => {
    const schema = z.object({ pets: z.array(z.object({ name: z.string().trim() })) });
    const { ask } = await serve([
      echo(RequestBody(schema)),
      route({ path: '/own', args: [RequestBody(schema), BindingResult] }, (_, result) => result.errors),
      route({ path: '/optional', args: [RequestBody({ schema, required: false })] }, (body) => typeof body),
    ]);
    const errors = [{ field: 'pets[0].name', message: expect.stringContaining('expected string') }];
    expect((await ask('/', json({ pets: [{ name: ' Rex ' }], admin: true }))).json.value).toEqual({
      pets: [{ name: 'Rex' }],
    });
    expect((await ask('/', json({ pets: [{}] }))).json).toMatchObject({ status: 400, errors });
    expect((await ask('/own', json({ pets: [{}] }))).json).toEqual(errors);
    expect((await ask('/optional', { method: 'POST' })).text).toBe('undefined');
  });
});
