import { Scope } from '@mini/core';
import { GetMapping, PathVariable, RequestMapping, RequestParam, RestController } from '@mini/web';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { route, serve } from './server.js';

const named = (path: string) => route(path, () => path);

describe('paths', () => {
  it.each([
    ['/a/b', ['/a/b', '/a/{x}', '/a/*', '/{x}/{y}', '/a/**', '/**']],
    ['/a/12', ['/a/{x:\\d+}', '/a/{x}']],
    ['/a/x.do', ['/a/{x}.do', '/a/*.do', '/a/{x}']],
    ['/a/b', ['/a/{x}', '/{x}/b']],
    ['/a/b/c', ['/{x}/{y}/{z}', '/a/b/**', '/a/{x}/**', '/a/**']],
  ])('gives %s to the most specific of %j, in any order', async (path, patterns) => {
    for (let best = 0; best < patterns.length; best++) {
      const { ask } = await serve(patterns.slice(best).reverse().map(named));
      expect((await ask(path)).text).toBe(patterns[best]);
    }
  });

  it.each([
    ['/v/{a}-{b}.{c}', '/v/x-y-z.tar.gz', { a: 'x-y', b: 'z.tar', c: 'gz' }],
    ['/v/{a:\\d{4}}/{b:(x|y)+}/{c:^\\p{L}$}', '/v/2024/xy/%C3%A9', { a: '2024', b: 'xy', c: 'é' }],
    ['/v/**/{a}/{b}/?{c}', '/v/1/2/3/4/56', { a: '3', b: '4', c: '6' }],
    ['/v/{a}/{b}/{*c}', '/v/x%2Fy/a+b/p/q', { a: 'x/y', b: 'a+b', c: '/p/q' }],
    ['/é/{a}/{b}/{c}', '/%C3%A9/%2525/a;b/%0A', { a: '%25', b: 'a;b', c: '\n' }],
  ])('reads the variables of %s', async (path, url, expected) => {
    const args = ['a', 'b', 'c'].map((name) => PathVariable(name));
    const { ask } = await serve([route({ path, args }, (a, b, c) => ({ a, b, c }))]);
    expect((await ask(url)).json).toEqual(expected);
  });

  it('collapses slashes, and takes a last one only where the mapping has one', async () => {
    const { ask } = await serve(['a//b', '/c/', '/d', '/d/', '/'].map(named));
    const paths = ['//a///b', '/a/b/', '/c', '/c/', '/d', '/d/', '/', 'http://localhost/a/b?x'];
    const answers = await Promise.all(paths.map((path) => ask(path)));
    expect(answers.map(({ status, text }) => (status === 200 ? text : status))).toEqual([
      'a//b',
      404,
      '/c/',
      '/c/',
      '/d',
      '/d/',
      '/',
      'a//b',
    ]);
  });

  it.each([
    ['/%', 400],
    ['/a%zz', 400],
    ['/%E0%A4', 400],
    ['/%00', 400],
    ['*', 400],
    ['/..', 404],
    ['/a/%2e', 404],
  ])('refuses %s with %i', async (path, status) => {
    const { ask } = await serve([named('/**')]);
    expect((await ask(path)).json).toMatchObject({ status, detail: expect.stringContaining('path') });
  });

  it('takes spellings of one path in a mapping for one route', async () => {
    const { ask } = await serve([route(['', '/', 'a', '/a'], () => 'one')]);
    expect([(await ask('/')).text, (await ask('/a')).text]).toEqual(['one', 'one']);
  });

  it('does not try each way to split a long segment', async () => {
    const { ask } = await serve([named('/{a}-{b}-{c}-{d}-{e}.x'), named('/**/a/**/a/**/a/**/b')]);
    expect((await ask(`/${'-'.repeat(15_000)}`)).status).toBe(404);
    expect((await ask('/a'.repeat(7000))).status).toBe(404);
  });

  it('matches what a plain regular expression for the pattern matches', async () => {
    const word = fc.string({ unit: fc.constantFrom('a', 'b', '-'), minLength: 1, maxLength: 2 });
    const open = fc.constantFrom('*', '{}');
    const segment = fc.oneof(
      fc.constant('**'),
      word,
      open,
      fc.tuple(open, word, open, fc.oneof(word, fc.constantFrom('', '?'))).map((parts) => parts.join('')),
    );
    const text = fc.string({ unit: fc.constantFrom('a', 'b', '-'), minLength: 1, maxLength: 6 });
    const paths = fc.array(fc.array(text, { minLength: 1, maxLength: 3 }), { minLength: 12, maxLength: 12 });
    let matches = 0;
    const property = fc.asyncProperty(
      fc.array(segment, { minLength: 1, maxLength: 3 }),
      paths,
      async (segments, urls) => {
        let count = 0;
        const app = await serve([named(`/${segments.join('/')}`.replaceAll('{}', () => `{v${count++}}`))]);
        const source = segments.map((each) =>
          each === '**'
            ? '(/[^/]+)*'
            : `/${each.replaceAll('*', '[^/]*').replaceAll('{}', '[^/]+').replaceAll('?', '[^/]')}`,
        );
        for (const url of urls.map((parts) => `/${parts.join('/')}`)) {
          const expected = new RegExp(`^${source.join('')}$`).test(url);
          matches += Number(expected);
          expect([url, (await app.ask(url)).status]).toEqual([url, expected ? 200 : 404]);
        }
        await app.close();
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 80 });
    expect(matches).toBeGreaterThan(100);
  });
});

describe('methods and conditions', () => {
  it('answers HEAD as GET without the body, and OPTIONS with what is allowed', async () => {
    const { ask } = await serve([route({ path: '/a', method: 'get' }, () => 'héllo'), named('/any')]);
    expect(await ask('/a', { method: 'HEAD' })).toMatchObject({ text: '', headers: { 'content-length': '6' } });
    expect(await ask('/a', { method: 'OPTIONS' })).toMatchObject({
      status: 200,
      headers: { allow: 'GET, HEAD, OPTIONS' },
    });
    expect(await ask('/any', { method: 'OPTIONS' })).toMatchObject({
      text: '',
      headers: { allow: expect.stringContaining('DELETE') },
    });
  });

  it('prefers a named method to any, and falls back to a wider path for another method', async () => {
    const only = (method: string) => route({ path: '/a', method }, () => method);
    const { ask } = await serve([
      named('/a'),
      only('GET'),
      route({ path: '/b', method: 'PUT' }, () => ''),
      named('/*'),
    ]);
    expect((await ask('/a')).text).toBe('GET');
    expect((await ask('/a', { method: 'POST' })).text).toBe('/a');
    expect((await ask('/b')).text).toBe('/*');
  });

  it('tests params in each of their forms, and names them in the 400', async () => {
    const { ask } = await serve([route({ path: '/', params: ['a', '!b', 'c!=1'] }, () => 'ok')]);
    const statuses = await Promise.all(
      ['a', 'a&c=2', '', 'a&b', 'a&c=1'].map(async (query) => (await ask(`/?${query}`)).status),
    );
    expect(statuses).toEqual([200, 200, 400, 400, 400]);
    expect((await ask('/')).json.detail).toContain('"a" and "!b" and "c!=1"');
  });

  it('prefers the narrowest type that a route consumes', async () => {
    const types = ['*/*', 'text/*', 'text/csv', 'application/*+json'];
    const { ask } = await serve(types.map((consumes) => route({ path: '/', consumes }, () => consumes)));
    const answer = async (type: string) => (await ask('/', { body: 'x', headers: { 'content-type': type } })).text;
    const sent = ['image/png', 'text/html', 'Text/CSV; charset=utf-8', 'application/ld+json'];
    expect(await Promise.all(sent.map(answer))).toEqual(types);
  });

  it('negotiates among what routes produce', async () => {
    const { ask } = await serve([route({ path: '/', produces: ['text/csv', 'text/html'] }, () => 'typed'), named('/')]);
    const answer = async (accept: string) => (await ask('/', { headers: { accept } })).headers['content-type'];
    expect(await answer('text/html;charset=UTF-8, */*;q=0.1')).toBe('text/html; charset=utf-8');
    expect(await answer('text/*, text/html;q=0')).toBe('text/csv; charset=utf-8');
    expect(await answer('*/*')).toBe('text/plain; charset=utf-8');
  });

  it('takes _method only when told to, and only from a POST', async () => {
    const beans = [route({ path: '/', method: 'DELETE' }, () => 'gone')];
    expect((await (await serve(beans)).ask('/?_method=DELETE', { method: 'POST' })).status).toBe(405);
    const { ask } = await serve(beans, { 'web.hidden-method': true });
    expect((await ask('/?_method=DELETE', { method: 'POST' })).text).toBe('gone');
    expect((await ask('/?_method=DELETE')).status).toBe(405);
  });
});

describe('controllers', () => {
  it('inherits mappings and parameters, and calls the override', async () => {
    @RequestMapping('/base')
    abstract class Base {
      @GetMapping('/twice')
      twice(@RequestParam('n') n: number) {
        return n;
      }
      @GetMapping('/old')
      moved() {
        return 'base';
      }
    }
    @RestController()
    class Child extends Base {
      override twice(other: number) {
        return other * 2;
      }
      @GetMapping('/new')
      override moved() {
        return 'child';
      }
    }
    const { ask } = await serve([Child]);
    expect((await ask('/base/twice?n=4')).json).toBe(8);
    expect((await ask('/base/new')).text).toBe('child');
    expect((await ask('/base/old')).status).toBe(404);
  });

  it.each(['proxy', 'inline'])('keeps its routes and parameters when it is advised, by %s', async (weaving) => {
    class Doubler {
      around(joinPoint) {
        return joinPoint.proceed() * 2;
      }
    }
    @RestController()
    class Sums {
      #base = 10;
      @GetMapping('/{n}')
      add(@PathVariable() n: number) {
        return this.#base + n;
      }
    }
    const aspect = { 'aspect.twice.pointcut': '@annotation(GetMapping)', 'aspect.twice.class': 'doubler' };
    const { ask } = await serve([Doubler, Sums], { ...aspect, 'aop.weaving': weaving });
    expect((await ask('/1')).json).toBe(22);
  });

  it.each(['prototype', 'request'] as const)('makes a %s controller for each request', async (scope) => {
    @RestController()
    @Scope(scope)
    class Counter {
      #count = 0;
      @GetMapping()
      count() {
        return ++this.#count;
      }
    }
    const { ask } = await serve([Counter]);
    expect([(await ask('/')).json, (await ask('/')).json]).toEqual([1, 1]);
  });
});
