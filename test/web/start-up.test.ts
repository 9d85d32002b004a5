import { Service } from '@mini/core';
import {
  ArgumentResolver,
  BindingResult,
  Controller,
  ControllerAdvice,
  Converter,
  ExceptionHandler,
  Filter,
  GetMapping,
  Interceptor,
  ModelAttribute,
  MultipartFile,
  PathVariable,
  RequestBody,
  RequestMapping,
  RequestParam,
  ResponseBody,
  RestController,
  RestControllerAdvice,
  SessionStore,
} from '@mini/web';
import { buildSync } from 'esbuild';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { codes, failure, recordingLogger, start } from '../support/context.js';
import { mini, node, writeFiles } from '../support/disk.js';
import { route, serve } from './server.js';

const mapped = (mapping: any) => route(mapping, () => '');
const taking = (...args: any[]) => mapped({ path: '/{id}', args });
function withPrefixes(controller: any, ...mappings: any[]) {
  for (const mapping of mappings) RequestMapping(mapping)(controller);
  return controller;
}

describe('start-up', () => {
  it('reports every fault together, before any bean is built', async () => {
    let isBuilt = false;
    @RestController()
    class Users {
      constructor() {
        isBuilt = true;
      }
      @GetMapping('/users/{id}')
      one(@PathVariable() di: string, @RequestParam() page: number | string, filter: object) {
        return [di, page, filter];
      }
      @GetMapping('/users/{name}')
      same() {}
      @GetMapping('/users/{id')
      broken() {}
    }
    const error = await failure({ beans: [Users] });
    expect(isBuilt).toBe(false);
    expect(error.message).toMatchInlineSnapshot(`
      "The application cannot start: 5 problems.

      1) UNKNOWN_PATH_VARIABLE  Users.one(), parameter 1 (di)
         The path /users/{id} has no variable {di}.
         Did you mean "id"? Name one that it has. One that only some paths have needs { required: false }.

      2) UNBINDABLE_PARAMETER  Users.one(), parameter 2 (page)
         Its type was emitted as Object: it is a union or an interface, or is not written out.
         Say what it is: { type: Number }, { type: String } or { schema }.

      3) UNBINDABLE_PARAMETER  Users.one(), parameter 3 (filter)
         Its type is not known at run time: a union, an interface, or a class from "import type".
         Decorate it, with @RequestParam, @RequestBody or @ModelAttribute for example, or import its class as a value.

      4) PATH_SYNTAX  Users.broken()
           /users/{id
                  ^ this brace is never closed
         A path is made of text, {name}, {name:regexp}, ?, *, ** and a last {*name}.

      5) DUPLICATE_MAPPING  Users.same()
         GET /users/{name} takes the same requests as GET /users/{id} of Users.one().
         Change one of the paths, or tell them apart by method, params, headers, consumes or produces."
    `);
  });

  it.each([
    ['PATH_SYNTAX', 'write a variable as {id}', mapped('/users/:id')],
    ['PATH_SYNTAX', 'used twice', mapped('/{a}/{a}')],
    ['PATH_SYNTAX', 'whole segment', mapped('/a**')],
    ['PATH_SYNTAX', 'must come last', mapped('/{*a}/b')],
    ['PATH_SYNTAX', 'where this starts', mapped('/{a}{b}')],
    ['PATH_SYNTAX', 'Invalid regular expression', mapped('/{a:(}')],
    ['PATH_SYNTAX', 'placeholders', mapped('/${base}')],
    ['PATH_SYNTAX', 'is refused', mapped('/a/../b')],
    ['PATH_SYNTAX', 'is refused', mapped('./b')],
    ['PATH_SYNTAX', 'after decoding', mapped('/a%20b')],
    ['PATH_SYNTAX', 'query string', mapped('/search?q={q}')],
    ['INVALID_MAPPING', 'CONNECT', mapped({ method: 'CONNECT' })],
    ['INVALID_MAPPING', 'takes no "args"', withPrefixes(mapped('/'), { args: [] })],
    ['UNBINDABLE_PARAMETER', 'must list classes', mapped({ args: Map })],
    ['UNBINDABLE_PARAMETER', 'must list classes', taking('id')],
    ['UNBINDABLE_PARAMETER', 'were called', taking(RequestParam)],
    ['UNBINDABLE_PARAMETER', 'import each other', taking(undefined)],
    ['UNBINDABLE_PARAMETER', 'cannot hold a file', taking(PathVariable('id', { type: MultipartFile }))],
    ['UNBINDABLE_PARAMETER', 'not the body', taking(RequestBody({ type: MultipartFile }))],
    ['UNBINDABLE_PARAMETER', 'Use @ModelAttribute', taking(RequestParam('a', { schema: z.object({}) }))],
    ['UNBINDABLE_PARAMETER', 'does not take an object', taking(ModelAttribute(z.array(z.string())))],
    ['INVALID_MAPPING', 'Did you mean "produces"', mapped({ produce: 'text/csv' })],
    ['INVALID_MAPPING', 'takes no "summary"', withPrefixes(mapped('/'), { summary: 'Users' })],
    ['INVALID_MAPPING', 'not a Standard Schema', mapped({ returns: String })],
    ['INVALID_MAPPING', 'not an HTTP method', mapped({ method: 'GTE' })],
    ['INVALID_MAPPING', 'not a media type', mapped({ consumes: 'json' })],
    ['INVALID_MAPPING', 'not a condition', mapped({ params: '=1' })],
    ['UNBINDABLE_PARAMETER', 'args: [', route('/', (id) => id)],
    ['UNBINDABLE_PARAMETER', 'Add a @Converter(Map)', taking(RequestParam('a', { type: Map }))],
    ['UNBINDABLE_PARAMETER', 'Nothing gives a Map', taking(Map)],
    ['UNBINDABLE_PARAMETER', 'is not a number', taking(RequestParam('a', { type: Number, default: 'x' }))],
    ['UNBINDABLE_PARAMETER', 'no option "defaultValue"', taking(RequestParam('a', { defaultValue: 1 } as any))],
    ['UNBINDABLE_PARAMETER', 'no name', taking(RequestParam())],
    ['UNBINDABLE_PARAMETER', 'no class', taking(ModelAttribute())],
    ['UNBINDABLE_PARAMETER', 'no fields', taking(ModelAttribute(class Empty {}))],
    ['UNBINDABLE_PARAMETER', 'right after', taking(BindingResult)],
    ['INVALID_WEB_BEAN', 'not a Filter', { provide: Filter, value: {} }],
    ['INVALID_WEB_BEAN', 'not a SessionStore', { provide: SessionStore, value: {} }],
  ])('stops with %s: %s', async (code, words, bean) => {
    const error = await failure({ beans: [bean] });
    expect(codes(error)).toEqual([code]);
    expect(error.message).toContain(words);
  });

  it('refuses interceptors, converters and exception handlers that could never run', async () => {
    @Interceptor()
    class Misspelt {
      prehandle() {}
    }
    @Interceptor({ includes: '/admin' } as any)
    class Unguarded {
      preHandle() {}
    }
    @Converter(Map)
    class Slow {
      async convert() {}
    }
    @ControllerAdvice()
    class Vague {
      @ExceptionHandler()
      handle() {}
      @ExceptionHandler(Error)
      one() {}
      @ExceptionHandler(Error)
      two() {}
    }
    const { problems } = await failure({ beans: [Misspelt, Unguarded, Slow, Vague] });
    expect(problems.map(({ place }) => place)).toEqual([
      'Slow',
      'Misspelt',
      'Unguarded',
      'Vague.handle()',
      'Vague.two()',
    ]);
  });

  it.each([
    ['server.port', '70000', 'INVALID_VALUE'],
    ['server.context-path', '/a b', 'INVALID_VALUE'],
    ['web.max-body-size', 'big', 'INVALID_VALUE'],
    ['web.view.prefix', 'no-such-folder', 'FILE_NOT_FOUND'],
    ['web.static.location', 'no-such-folder', 'FILE_NOT_FOUND'],
    ['web.upload.location', 'package.json', 'INVALID_VALUE'],
    ['web.session.store-timeout', '0', 'INVALID_VALUE'],
    ['web.messages.basename', 'no-such-file', 'FILE_NOT_FOUND'],
  ])('refuses %s=%s', async (key, value, code) => {
    const { problems } = await failure({ beans: [mapped('/')], properties: { [key]: value } });
    expect(problems).toMatchObject([{ code, place: expect.stringContaining(key) }]);
  });

  it('takes a static mapping without a wildcard only for a file', async () => {
    const root = writeFiles({ 'static/robots.txt': 'none' });
    const { message } = await failure({ root, properties: { 'web.static.mapping': '/assets/' } });
    expect(message).toContain('Write /assets/**');
    const { ask } = await serve([], { 'web.static.mapping': '/robots.txt' }, { root });
    expect((await ask('/robots.txt')).text).toBe('none');
  });

  it('takes each of the mappings on a class, and names that only hold dots', async () => {
    const { ask } = await serve([withPrefixes(mapped('/.well-known/a..'), '/v1', '/v2')]);
    for (const prefix of ['/v1', '/v2']) expect((await ask(`${prefix}/.well-known/a..`)).status).toBe(200);
  });

  it('warns of exception handlers on a bean that is neither controller nor advice', async () => {
    @Service()
    class Stray {
      @ExceptionHandler(Error)
      handle() {}
    }
    const { logs } = await serve([Stray]);
    expect(logs).toMatchObject([{ code: 'NOT_A_CONTROLLER', msg: expect.stringContaining('@ControllerAdvice()') }]);
  });

  it.each([
    ['users', undefined, ['INVALID_MAPPING']],
    ['api/v1', undefined, ['INVALID_MAPPING']],
    ['users', '/people', []],
    ['accounts', undefined, []],
    ['usersController', undefined, []],
    [{ name: 'users' }, undefined, []],
  ])("warns where a controller's name looks meant as a prefix: %j, mapped to %s", async (name, prefix, expected) => {
    @RestController(name)
    class UserController {
      @GetMapping('/all')
      all() {}
    }
    const { logs } = await serve([prefix ? withPrefixes(UserController, prefix) : UserController]);
    expect(logs.map(({ code }) => code)).toEqual(expected);
  });

  it("says nothing of a controller's name where its paths spell it out", async () => {
    @RestController('users')
    class UserController {
      @GetMapping('/users/{id}')
      one() {}
    }
    expect((await serve([UserController])).logs).toEqual([]);
  });

  it('warns of an unknown key, and of mappings outside a controller', async () => {
    @Service()
    class Stray {
      @GetMapping()
      handle() {}
    }
    const { logs } = await serve([Stray, mapped('/')], { 'server.prot': 1 });
    expect(logs.map(({ code }) => code)).toEqual(['NOT_A_CONTROLLER', 'UNKNOWN_KEY']);
  });

  it.each([
    [{ 'web.session.secure': false }, ['INVALID_VALUE']],
    [{ 'web.session.secure': true }, []],
    [{}, []],
  ])('warns of a cookie for every site only where it is not secure: %o', async (properties, expected) => {
    const { logs } = await serve([mapped('/')], { 'web.session.same-site': 'none', ...properties });
    expect(logs.map(({ code }) => code)).toEqual(expected);
  });

  it('says nothing in a context that serves no requests', async () => {
    const { records, bean } = recordingLogger();
    await start({ beans: [bean], properties: { 'server.name': 'mine' } });
    expect(records).toEqual([]);
  });

  it('tells that a decorator must be called', () => {
    expect(() => (Controller as any)(class {})).toThrow('write @Controller()');
    expect(() => (GetMapping as any)({}, 'handle', {})).toThrow('write @GetMapping()');
    expect(() => (RequestParam as any)({}, 'handle', 0)).toThrow('write @RequestParam()');
  });

  it.each<[string, any, unknown[]]>([
    ['Controller', Controller, []],
    ['RestController', RestController, []],
    ['ControllerAdvice', ControllerAdvice, []],
    ['RestControllerAdvice', RestControllerAdvice, []],
    ['ResponseBody', ResponseBody, []],
    ['Converter', Converter, [Map]],
    ['ArgumentResolver', ArgumentResolver, [Map]],
    ['ExceptionHandler', ExceptionHandler, [Error]],
  ])('refuses an unknown option of @%s', (name, decorator, first) => {
    expect(() => decorator(...first, { path: '/users' })).toThrow(new RegExp(`@${name}.* no option "path"`));
  });

  it('refuses a method that contradicts the name of the mapping', () => {
    expect(() => GetMapping({ method: 'POST' } as any)).toThrow('use @RequestMapping');
  });
});

describe('an application with standard decorators and no type metadata', () => {
  const root = writeFiles({
    'application.properties': 'scanPackage=shop\nserver.port=0\nserver.host=127.0.0.1\nlogging.level=warn',
    'tsconfig.json': '{}',
    'shop/users.ts': `import { GetMapping, PathVariable, RequestMapping, RestController } from '@mini/web';
      @RestController() @RequestMapping('/users')
      export class Users {
        @GetMapping({ path: '/{id}', params: '!old', args: [PathVariable('id', { type: Number }), Boolean] })
        one(id: number, full?: boolean) { return { id, full }; }
      }`,
    'main.ts': `import { WebApplication } from '@mini/web';
      const { url, close } = await WebApplication.run();
      console.log(await (await fetch(url + '/users/7?full=1')).text());
      await close();`,
  });
  const entryPoints = ['main.ts', 'shop/users.ts'];
  buildSync({ absWorkingDir: root, entryPoints, outdir: 'dist', target: 'node20', format: 'esm' });

  it('serves, and ends when it is closed', async () => {
    expect(await node(['dist/main.js'], root)).toEqual({ status: 0, stdout: '{"id":7,"full":true}\n', stderr: '' });
  });

  it('shows its routes in mini inspect', async () => {
    const inspect = (...args: string[]) => mini(['inspect', join(root, 'dist'), ...args], root);
    expect((await inspect()).stdout).toContain('Routes\n  GET /users/{id} [params !old]  shop.Users.one()');
    expect(JSON.parse((await inspect('--json')).stdout).routes).toMatchObject([
      { methods: ['GET'], path: '/users/{id}' },
    ]);
  });
});
