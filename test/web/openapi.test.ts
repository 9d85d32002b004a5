import {
  Controller,
  CookieValue,
  createDispatcher,
  DeleteMapping,
  Field,
  GetMapping,
  HttpError,
  Interceptor,
  ModelAttribute,
  MultipartFile,
  PathVariable,
  PostMapping,
  RequestBody,
  RequestHeader,
  RequestMapping,
  RequestParam,
  ResponseBody,
  ResponseStatus,
  RestController,
} from '@mini/web';
import { validate } from '@readme/openapi-parser';
import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { scope, type } from 'arktype';
import express from 'express';
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import * as v from 'valibot';
import { describe, expect, it, onTestFinished } from 'vitest';
import { z } from 'zod';
import { failure, start } from '../support/context.js';
import { mini, node, writeFiles } from '../support/disk.js';
import { json, route, send, serve } from './server.js';

const ON = { 'web.openapi.path': '/openapi.json' };
const FILE = { type: 'string', format: 'binary' };
const FORM = 'application/x-www-form-urlencoded';
const nothing = () => {};

/** Serves the beans, and gives their document once it has been validated. */
async function describeBeans(beans, properties = {}) {
  const app = await serve(beans, { ...ON, ...properties });
  const document = (await send(app.origin, `${new URL(app.url).pathname}/openapi.json`.replace('//', '/'))).json;
  expect(await validate(structuredClone(document))).toMatchObject({ valid: true, warnings: [] });
  return { ...app, document, paths: document.paths, schemas: document.components.schemas };
}

async function describeRoute(mapping) {
  const described = await describeBeans([route({ path: '/', method: 'POST', ...mapping }, nothing)]);
  return { ...described, operation: Object.values<any>(Object.values<any>(described.paths)[0])[0] };
}

const bodyOf = ({ requestBody }, mediaType = 'application/json') => requestBody.content[mediaType].schema;
const resultOf = ({ responses }) => responses[200].content['application/json'].schema;

describe('the document', () => {
  it('is not served unless it is asked for', async () => {
    const { ask } = await serve([route('/hello', nothing)]);
    expect([(await ask('/openapi.json')).status, (await ask('/docs')).status]).toEqual([404, 404]);
  });

  it('describes the routes that write a body, with their statuses and problems', async () => {
    const Pet = z.object({ name: z.string() });
    @RestController()
    @RequestMapping('/pets')
    class PetController {
      @PostMapping({ summary: 'Add a pet', returns: Pet })
      @ResponseStatus(201)
      add(@RequestBody(Pet) _pet: unknown) {}
      @DeleteMapping('/{id}')
      @ResponseStatus(204)
      remove(@PathVariable('id') _id: number) {}
    }
    @Controller()
    class Pages {
      @GetMapping('/page')
      page() {}
      @GetMapping('/motto')
      @ResponseBody()
      motto(): string {
        return 'Fetch';
      }
    }
    const { document, paths, logs } = await describeBeans([PetController, Pages], {
      'server.context-path': '/api',
      'web.openapi.title': 'Pets',
      'web.openapi.version': '2.1',
    });
    expect(document).toMatchObject({
      openapi: '3.1.0',
      info: { title: 'Pets', version: '2.1' },
      servers: [{ url: '/api' }],
    });
    expect(Object.keys(paths).sort()).toEqual(['/motto', '/pets', '/pets/{id}']);
    const { post } = paths['/pets'];
    expect(post).toMatchObject({
      tags: ['Pet'],
      summary: 'Add a pet',
      operationId: 'add',
      requestBody: { required: true },
    });
    expect(Object.keys(post.responses)).toEqual(['201', '400', '415', 'default']);
    expect(post.responses[201].content['application/json'].schema.required).toEqual(['name']);
    expect(post.responses[400].content).toEqual({
      'application/problem+json': { schema: { $ref: '#/components/schemas/Problem' } },
    });
    expect(paths['/pets/{id}'].delete.responses[204]).toEqual({ description: 'No Content' });
    expect(paths['/motto'].get.responses[200].content).toEqual({ 'text/plain': { schema: { type: 'string' } } });
    expect(Object.keys(paths['/motto'].get.responses)).toEqual(['200', 'default']);
    expect(logs).toEqual([]);
  });

  it('describes each member of the problems that are really sent', async () => {
    const args = [RequestParam('n', { schema: z.int() }), RequestBody()];
    const { ask, schemas } = await describeBeans([route({ path: '/', args }, () => Promise.reject(new Error('no')))]);
    const sent = [(await ask('/?n=x', json({}))).json, (await ask('/?n=1', json({}))).json];
    expect(new Set(sent.flatMap(Object.keys))).toEqual(new Set(Object.keys(schemas.Problem.properties)));
    for (const problem of sent) expect(z.fromJSONSchema(schemas.Problem).safeParse(problem).error).toBeUndefined();
  });

  it('follows the path under which Express has mounted it', async () => {
    const context = await start({ beans: [route('/', nothing)], properties: { 'web.openapi.ui': '/docs' } });
    const server = express().use('/:tenant', createDispatcher(context)).listen(0, '127.0.0.1');
    onTestFinished(() => void server.close());
    await once(server, 'listening');
    const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    expect((await send(origin, '/north/docs/openapi.json')).json.servers).toEqual([{ url: '/north' }]);
    expect((await send(origin, '/a"b/docs')).text).toContain('data-url="/a&#34;b/docs/openapi.json"');
  });

  it('is what mini inspect --openapi prints, served or not', async () => {
    const root = writeFiles({
      'application.properties': 'scanPackage=app\nserver.context-path=/api',
      'app/notes.js': `import { GetMapping, PathVariable, RestController } from '@mini/web';
        export class Notes { show(id) {} }
        GetMapping({ path: '/notes/{id}', args: [PathVariable('id', { type: Number })] })(Notes.prototype, 'show');
        RestController()(Notes);`,
      'package.json': '{ "type": "module" }',
      'main.js': `import { WebApplication } from '@mini/web';
        const properties = { 'server.port': 0, 'server.host': '127.0.0.1', 'logging.level': 'silent', 'web.openapi.path': '/doc' };
        const app = await WebApplication.run({ properties });
        console.log(await (await fetch(app.url + '/doc')).text());
        await app.close();`,
    });
    const { status, stdout, stderr } = await mini(['inspect', root, '--openapi']);
    expect([status, stderr]).toEqual([0, '']);
    expect(Object.keys(JSON.parse(stdout).paths)).toEqual(['/notes/{id}']);
    expect(JSON.parse(stdout)).toEqual(JSON.parse((await node(['main.js'], root)).stdout));
  });
});

describe('parameters', () => {
  it('come from each source, with their types, defaults and constraints', async () => {
    const { operation, paths } = await describeRoute({
      path: '/{year:\\d{4}}/{id}/{unused}',
      method: 'GET',
      args: [
        PathVariable('year'),
        PathVariable('id', { type: Number }),
        RequestParam('page', { type: Number, default: '1' }),
        RequestParam('tag', { type: [String], required: false }),
        RequestParam('since', { type: Date }),
        RequestParam('after', { type: BigInt, default: 7n }),
        RequestHeader('X-Dry-Run', { default: false }),
        CookieValue('theme', { schema: z.enum(['dark', 'light']).describe('The colours') }),
      ],
    });
    expect(Object.keys(paths)).toEqual(['/{year}/{id}/{unused}']);
    expect(operation.parameters).toMatchObject([
      { name: 'year', in: 'path', required: true, schema: { type: 'string', pattern: '^(?:\\d{4})$' } },
      { name: 'id', in: 'path', required: true, schema: { type: 'number' } },
      { name: 'unused', in: 'path', required: true, schema: { type: 'string' } },
      { name: 'page', in: 'query', required: false, schema: { type: 'number', default: 1 } },
      { name: 'tag', in: 'query', required: false, schema: { type: 'array', items: { type: 'string' } } },
      { name: 'since', in: 'query', required: true, schema: { type: 'string', format: 'date-time' } },
      { name: 'after', in: 'query', required: false, schema: { type: 'string', default: '7' } },
      { name: 'X-Dry-Run', in: 'header', required: false, schema: { type: 'boolean', default: false } },
      { name: 'theme', in: 'cookie', required: true, description: 'The colours', schema: { enum: ['dark', 'light'] } },
    ]);
  });

  it('are optional where their schema takes their absence', async () => {
    const schemas = [z.int(), z.int().optional(), z.int().default(5), type('number | undefined')];
    const { operation } = await describeRoute({
      args: schemas.map((schema, index) => RequestParam(`p${index}`, { schema })),
    });
    expect(operation.parameters.map(({ required }) => required)).toEqual([true, false, false, false]);
  });

  it("include the mapping's conditions, and make Authorization a security scheme", async () => {
    const { operation, document } = await describeRoute({
      params: ['mode=fast', '!debug'],
      headers: 'x-tenant',
      args: [RequestHeader('X-Tenant', { required: false }), RequestHeader('Authorization'), RequestHeader('Accept')],
    });
    expect(operation.parameters).toEqual([
      { name: 'mode', in: 'query', required: true, schema: { type: 'string', enum: ['fast'] } },
      { name: 'X-Tenant', in: 'header', required: true, schema: { type: 'string' } },
    ]);
    expect(operation.security).toEqual([{ authorization: [] }]);
    expect(document.components.securitySchemes.authorization).toMatchObject({ in: 'header', name: 'Authorization' });
  });
});

describe.each([
  [
    'zod',
    z.object({ name: z.string().trim().min(1), born: z.date(), age: z.number().optional() }),
    z.object({ title: z.string(), photo: z.instanceof(MultipartFile).refine(({ size }) => size > 0) }),
  ],
  [
    'valibot',
    toStandardJsonSchema(
      v.object({ name: v.pipe(v.string(), v.trim(), v.minLength(1)), born: v.date(), age: v.optional(v.number()) }),
    ),
    toStandardJsonSchema(
      v.object({
        title: v.string(),
        photo: v.pipe(
          v.instance(MultipartFile),
          v.check(({ size }) => size > 0),
        ),
      }),
    ),
  ],
  [
    'arktype',
    type({ name: 'string > 0', born: 'Date', 'age?': 'number' }),
    type({ title: 'string', photo: type.instanceOf(MultipartFile).narrow(({ size }) => size > 0) }),
  ],
])('a schema from %s', (_, Pet, Upload) => {
  const properties = { name: { type: 'string', minLength: 1 }, born: { format: 'date-time' }, age: { type: 'number' } };

  it('describes a body and a result', async () => {
    const { operation, logs } = await describeRoute({ args: [RequestBody(Pet)], returns: Pet });
    expect([bodyOf(operation), resultOf(operation), logs]).toMatchObject([{ properties }, { properties }, []]);
    expect(bodyOf(operation).required.sort()).toEqual(['born', 'name']);
  });

  it('describes a form, less the field that the path fills', async () => {
    const { operation } = await describeRoute({ path: '/{age}', args: [ModelAttribute(Pet)] });
    expect(Object.keys(bodyOf(operation, FORM).properties).sort()).toEqual(['born', 'name']);
    expect(operation.parameters).toMatchObject([
      { name: 'age', in: 'path', required: true, schema: { type: 'number' } },
    ]);
  });

  it('describes the query of a GET', async () => {
    const { operation } = await describeRoute({ method: 'GET', args: [ModelAttribute(Pet)] });
    const described = operation.parameters.map((each) => `${each.in} ${each.name} ${each.required}`).sort();
    expect([described, operation.requestBody]).toEqual([
      ['query age false', 'query born true', 'query name true'],
      undefined,
    ]);
  });

  it('describes an upload', async () => {
    const { operation } = await describeRoute({ args: [ModelAttribute(Upload)] });
    expect(bodyOf(operation, 'multipart/form-data').properties).toMatchObject({
      title: { type: 'string' },
      photo: FILE,
    });
  });
});

describe('references', () => {
  const ZodTree = z.object({
    get children() {
      return z.array(ZodTree);
    },
  });
  const ValibotTree = v.object({ children: v.array(v.lazy(() => ValibotTree)) });

  it.each([
    ['zod', ZodTree],
    ['zod, further in', z.object({ children: z.array(ZodTree) })],
    ['valibot', toStandardJsonSchema(ValibotTree)],
    ['arktype', scope({ tree: { children: 'tree[]' } }).export().tree],
  ])('of a recursive schema lead into the components (%s)', async (_, Tree) => {
    const { operation, schemas, document } = await describeRoute({ args: [RequestBody(Tree)] });
    const follow = (schema) => (schema.$ref ? schemas[schema.$ref.replace('#/components/schemas/', '')] : schema);
    const child = follow(follow(bodyOf(operation)).properties.children.items);
    expect(follow(child.properties.children.items)).toBe(child);
    expect(JSON.stringify(document)).not.toMatch(/\$defs|\$schema/);
  });

  it('share a named schema, and keep apart those that only share a name', async () => {
    const owner = (id) => z.object({ id: id.meta({ id: 'Id' }) }).meta({ id: 'Owner' });
    const Owner = owner(z.string());
    const results = [Owner, z.array(Owner), owner(z.boolean())];
    const { paths, schemas } = await describeBeans(
      results.map((returns, index) => route({ path: `/${index}`, method: 'GET', returns }, nothing)),
    );
    const [one, list, other] = [0, 1, 2].map((index) => resultOf(paths[`/${index}`].get));
    expect([one.$ref, list.items.$ref, other.$ref].map((ref) => ref.split('/').at(-1))).toEqual([
      'Owner',
      'Owner',
      'Owner2',
    ]);
    expect([schemas.Owner2.properties.id.$ref, schemas.Id2.type]).toEqual(['#/components/schemas/Id2', 'boolean']);
  });

  it('give one name to a zod object that is both taken and returned, and close only a strict one', async () => {
    const Pet = z.object({ tag: z.strictObject({ text: z.string() }) }).meta({ id: 'Pet' });
    const { operation, schemas } = await describeRoute({ args: [RequestBody(Pet)], returns: Pet });
    expect(resultOf(operation)).toEqual(bodyOf(operation));
    expect(schemas.Pet).not.toHaveProperty('additionalProperties');
    expect(schemas.Pet.properties.tag.additionalProperties).toBe(false);
  });

  it('are not looked for in data, or in the names of properties', async () => {
    const Odd = z.object({
      $defs: z.string(),
      default: z.boolean().meta({ id: 'A flag/1' }),
      link: z.any().default({ $ref: '#' }),
    });
    const { ask } = await serve([route({ path: '/', method: 'POST', args: [RequestBody(Odd)] }, nothing)], ON);
    expect(bodyOf((await ask('/openapi.json')).json.paths['/'].post).properties).toEqual({
      $defs: { type: 'string' },
      default: { $ref: expect.stringMatching(/^#\/components\/schemas\/A_flag[\w.-]+$/) },
      link: { default: { $ref: '#' } },
    });
  });
});

describe('results', () => {
  it.each([
    ['a string or null', z.string().nullable(), 'tea'],
    ['a union of literals', z.union([z.literal('tea'), z.literal('jam'), z.null()]), 'tea'],
    ["valibot's literal", toStandardJsonSchema(v.literal('tea')), 'tea'],
    ['a number or null', z.number().nullable(), 1],
    ['a date or null', z.date().nullable(), new Date(0)],
    ['anything', z.any(), {}],
  ])('of %s are described under the type that they are sent with', async (_, returns, value) => {
    const { paths, ask } = await describeBeans([route({ path: '/', method: 'GET', returns }, () => value)]);
    const sent = (await ask('/')).headers['content-type']!.split(';')[0];
    expect(Object.keys(paths['/'].get.responses[200].content)).toEqual([sent]);
  });

  it.each([
    ['zod', z.object({ map: z.map(z.string(), z.int()), set: z.set(z.string()) })],
    ['valibot', toStandardJsonSchema(v.object({ map: v.map(v.string(), v.number()), set: v.set(v.string()) }))],
    ['arktype', type({ map: 'Map', set: 'Set' })],
  ])('describe a Map as an object and a Set as an array, with %s', async (_, returns) => {
    const { operation } = await describeRoute({ returns });
    expect(resultOf(operation).properties).toMatchObject({ map: { type: 'object' }, set: { type: 'array' } });
  });
});

describe('bodies', () => {
  it.each([
    [{ args: [RequestBody()] }, 'application/json', {}],
    [{ args: [RequestBody({ type: String })] }, 'text/plain', { type: 'string' }],
    [{ args: [RequestBody({ type: Buffer })] }, 'application/octet-stream', FILE],
    [{ args: [RequestBody({ type: Buffer })], consumes: ['image/png', '!text/html'] }, 'image/png', FILE],
    [{ args: [RequestParam('q')], consumes: FORM }, FORM, { required: ['q'] }],
    [
      { args: [RequestParam('title'), RequestParam('pages', { type: [MultipartFile] })] },
      'multipart/form-data',
      {
        properties: { title: { type: 'string' }, pages: { type: 'array', items: FILE } },
        required: ['title', 'pages'],
      },
    ],
  ])('have the type that the route reads (%#)', async (mapping, mediaType, schema) => {
    const { operation } = await describeRoute(mapping);
    expect(Object.keys(operation.requestBody.content)).toEqual([mediaType]);
    expect(bodyOf(operation, mediaType)).toMatchObject(schema);
  });

  it('of a form class have its fields, nested and recursive', async () => {
    class Person {
      name = '';
      age = 0;
      address = { city: '' };
      @Field(() => Person) parent?: object;
    }
    const { operation, schemas } = await describeRoute({ args: [ModelAttribute(Person)] });
    const { schema, encoding } = operation.requestBody.content[FORM];
    expect(schema.properties).toMatchObject({
      age: { type: 'number' },
      address: { properties: { city: { type: 'string' } } },
    });
    expect(schemas.HandleInput.properties.parent).toEqual({ $ref: '#/components/schemas/HandleInput' });
    expect(encoding.address).toEqual({ style: 'deepObject', explode: true });
  });

  it('of a form repeat the name of a list, and get a warning for a list of objects', async () => {
    const Owner = z.object({
      tags: z.array(z.string()).nullable(),
      pets: z.array(z.object({ name: z.string() })),
      photos: z.array(z.instanceof(MultipartFile)),
    });
    const { operation, logs } = await describeRoute({ args: [ModelAttribute(Owner)] });
    const { encoding } = operation.requestBody.content['multipart/form-data'];
    expect([encoding.tags, encoding.photos]).toEqual([{ style: 'form', explode: true }, undefined]);
    expect(logs).toMatchObject([{ code: 'INCOMPLETE_OPENAPI', msg: expect.stringContaining('pets[0].field') }]);
  });

  it('of a union have the fields of every choice', async () => {
    const Payment = z.discriminatedUnion('by', [
      z.object({ by: z.literal('card'), number: z.string() }),
      z.object({ by: z.literal('cash') }),
    ]);
    const { operation } = await describeRoute({ args: [ModelAttribute(Payment)] });
    expect(bodyOf(operation, FORM)).toMatchObject({
      properties: { by: { anyOf: [{ const: 'card' }, { const: 'cash' }] }, number: { type: 'string' } },
      required: ['by'],
    });
  });
});

describe('routes that OpenAPI has no word for', () => {
  it('become one operation where only their conditions, or the names of their variables, differ', async () => {
    const { paths } = await describeBeans([
      route({ path: '/a/{id}', method: 'GET', produces: 'text/csv', args: [RequestParam('separator')] }, nothing),
      route({ path: '/a/{key}', method: 'GET', produces: 'application/json', returns: z.array(z.string()) }, nothing),
      route({ path: '/a/{number}', method: 'PUT', args: [PathVariable('number', { type: Number })] }, nothing),
    ]);
    expect(Object.keys(paths)).toEqual(['/a/{id}']);
    const { get, put } = paths['/a/{id}'];
    expect(get.responses[200].content).toMatchObject({
      'text/csv': {},
      'application/json': { schema: { type: 'array' } },
    });
    expect(get.parameters).toMatchObject([
      { name: 'id', required: true },
      { name: 'separator', required: false },
    ]);
    expect(put.parameters).toMatchObject([{ name: 'id', schema: { type: 'number' } }]);
  });

  it('get a variable for each wildcard, and the usual methods where they name none', async () => {
    const { paths } = await describeBeans([
      route({ path: '/files/*/**', summary: 'Any' }, nothing),
      route({ path: '/files/*/**', method: 'PUT', summary: 'Put' }, nothing),
    ]);
    const operations = Object.entries<any>(paths['/files/{wildcard1}/{wildcard2}']);
    expect(operations.map(([method, { summary }]) => `${method} ${summary}`).sort()).toEqual([
      'delete Any',
      'get Any',
      'patch Any',
      'post Any',
      'put Put',
    ]);
    expect(new Set(operations.map(([, { operationId }]) => operationId)).size).toBe(5);
  });

  it('get a warning where something has to be left out', async () => {
    const { logs } = await describeBeans([
      route({ path: '/', method: ['GET', 'PROPFIND'], returns: v.object({ name: v.string() }) }, nothing),
    ]);
    expect(logs).toMatchObject([
      { code: 'INCOMPLETE_OPENAPI', msg: expect.stringContaining('toStandardJsonSchema') },
      { code: 'INCOMPLETE_OPENAPI', msg: expect.stringContaining('PROPFIND') },
    ]);
  });
});

describe('Swagger UI', () => {
  it.each(['/docs', '/docs/', '/'])('at %s has a page whose every file is served', async (ui) => {
    const { ask } = await serve([], {
      'web.openapi.ui': ui,
      'server.context-path': '/api',
      'web.openapi.title': '<b>',
    });
    const { text } = await ask(`/api${ui}`);
    const links = [...text.matchAll(/(?:href|src|data-url)="(.*?)"/g)].map(([, link]) => link!);
    expect(await Promise.all(links.map(async (link) => (await ask(link)).status))).toEqual(Array(6).fill(200));
    expect(text).toContain('<title>&#60;b&#62;</title>');
    expect((await ask(`/api${ui}/swagger-initializer.js`)).status).toBe(404);
  });

  it('and the document are behind the interceptors', async () => {
    @Interceptor()
    class Guard {
      preHandle() {
        throw new HttpError(401);
      }
    }
    const { ask } = await serve([Guard], { ...ON, 'web.openapi.ui': '/docs' });
    expect([(await ask('/docs')).status, (await ask('/openapi.json')).status]).toEqual([401, 401]);
  });

  it.each([
    [{ 'web.openapi.ui': 'true' }, 'INVALID_VALUE'],
    [{ 'web.openapi.path': '/{name}' }, 'INVALID_VALUE'],
    [{ 'web.openapi.path': '/taken' }, 'DUPLICATE_MAPPING'],
    [{ 'web.openapi.path': '/docs', 'web.openapi.ui': '/docs' }, 'DUPLICATE_MAPPING'],
  ])('cannot be served with %j', async (properties, code) => {
    expect((await failure({ beans: [route('/taken', nothing)], properties })).problems).toMatchObject([{ code }]);
  });
});

it.each([
  ['/shop/', {}, '/shop'],
  ['/edge', { 'server.context-path': '/shop' }, '/edge/shop'],
  ['/shop', { 'server.context-path': '/shop' }, '/shop'],
  ['/forged, /shop', {}, '/shop'],
  ['//elsewhere.example', {}, ''],
  ['/a/../"b', {}, ''],
  ['/shop', { 'server.trust-proxy': '192.0.2.1' }, ''],
])('puts the UI and the server under the forwarded prefix %s, with %j', async (prefix, properties, expected) => {
  const { ask } = await serve([], { 'server.trust-proxy': 'loopback', 'web.openapi.ui': '/docs', ...properties });
  const sent = { headers: { 'x-forwarded-prefix': prefix } };
  const docs = `${properties['server.context-path'] ?? ''}/docs`;
  expect((await ask(docs, sent)).text).toContain(`data-url="${expected}/docs/openapi.json"`);
  expect((await ask(`${docs}/openapi.json`, sent)).json.servers).toEqual([{ url: expected || '/' }]);
});
