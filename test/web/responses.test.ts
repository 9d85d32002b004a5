import {
  Controller,
  HttpError,
  ModelAndView,
  MultipartFile,
  RedirectAttributes,
  RequestBody,
  RequestParam,
  ResponseEntity,
  ViewResolver,
} from '@mini/web';
import { Response as UndiciResponse } from 'undici';
import { gzipSync } from 'node:zlib';
import { describe, expect, it, vi } from 'vitest';
import { route, serve } from './server.js';

async function answerTo(handle: () => unknown, kind?: typeof Controller) {
  const { ask, logs } = await serve([route('/', handle, kind)]);
  return { ...(await ask('/')), logs };
}

describe('collections', () => {
  it.each<[string, () => unknown, string]>([
    ['a Map', () => new Map([['tea', 3]]), '{"tea":3}'],
    ['a Set', () => new Set(['tea']), '["tea"]'],
    ['empty ones', () => [new Map(), new Set(), {}], '[{},[],{}]'],
    ['nested ones', () => ({ a: [new Map([[1, new Set([2n])]])] }), '{"a":[{"1":["2"]}]}'],
    ['an iterator', () => new Map([['tea', 3]]).values(), '[3]'],
    ['what toJSON gives', () => ({ toJSON: () => new Set([1]) }), '[1]'],
    ['a key named __proto__', () => new Map([['__proto__', 1]]), '{"__proto__":1}'],
    ['dates as keys', () => new Map([[new Date(0), 1]]), '{"1970-01-01T00:00:00.000Z":1}'],
    ['a Set in an entity', () => ResponseEntity.ok(new Set([1])).contentType('application/hal+json'), '[1]'],
  ])('sends %s', async (_, handle, text) => {
    expect(await answerTo(handle)).toMatchObject({ status: 200, text });
  });

  it.each<[string, () => unknown]>([
    ['keys are objects', () => new Map([[{}, 1]])],
    [
      'two keys that are both "1"',
      () =>
        new Map<unknown, number>([
          [1, 1],
          ['1', 2],
        ]),
    ],
    ['Response cannot be part of JSON', () => ({ inner: new Response('tea') })],
    ['Response cannot be part of JSON', () => ResponseEntity.ok(new Response('tea'))],
    ['promise cannot be part of JSON', () => ['tea'].map(async (name) => ({ name }))],
    ['promise cannot be part of JSON', () => ResponseEntity.ok(Promise.resolve('tea'))],
  ])('fails rather than lose data: %s', async (words, handle) => {
    expect(await answerTo(handle)).toMatchObject({
      status: 500,
      logs: [{ err: { message: expect.stringContaining(words) } }],
    });
  });

  it('takes a Map as the model of a view', async () => {
    const views = { resolveViewName: () => ({ render: (model) => model.drink }) };
    const page = route('/', () => new ModelAndView('menu', new Map([['drink', 'tea']])));
    const { ask } = await serve([page, { provide: ViewResolver, value: views }]);
    expect((await ask('/')).text).toBe('tea');
  });
});

describe('a fetch Response', () => {
  it.each([Response, UndiciResponse])('is sent with its status, headers and body', async (Kind) => {
    const headers: [string, string][] = [
      ['set-cookie', 'a=1'],
      ['set-cookie', 'b=2'],
      ['x-tea', 'none'],
    ];
    expect(await answerTo(() => new Kind('no tea', { status: 404, headers }), Controller)).toMatchObject({
      status: 404,
      text: 'no tea',
      headers: { 'set-cookie': ['a=1', 'b=2'], 'x-tea': 'none', 'content-type': 'text/plain;charset=UTF-8' },
    });
  });

  it('may have no body, and keeps its status text', async () => {
    const { url } = await serve([
      route(
        '/',
        () =>
          new Response(null, {
            status: 303,
            statusText: 'Over There',
            headers: { location: '/a', 'content-length': '9' },
          }),
      ),
    ]);
    const answer = await fetch(url, { redirect: 'manual' });
    expect([answer.status, answer.statusText, answer.headers.get('location'), await answer.text()]).toEqual([
      303,
      'Over There',
      '/a',
      '',
    ]);
  });

  it('keeps an encoding of its own, and loses the one that fetch has undone', async () => {
    const zipped = gzipSync('tea'.repeat(100));
    const headers = { 'content-encoding': 'gzip', 'content-length': `${zipped.length}` };
    const upstream = await serve([route('/', () => new Response(zipped, { headers }))]);
    expect((await upstream.ask('/')).bytes).toEqual(zipped);
    const passedOn = await answerTo(() => fetch(upstream.url));
    expect(passedOn.text).toBe('tea'.repeat(100));
    expect(passedOn.headers).not.toHaveProperty('content-encoding');
    expect(passedOn.headers).not.toHaveProperty('keep-alive');
  });

  it('has its body cancelled where that is not sent', async () => {
    const cancel = vi.fn();
    const { ask } = await serve([route('/', () => new Response(new ReadableStream({ cancel })))]);
    await ask('/', { method: 'HEAD' });
    await expect.poll(() => cancel).toHaveBeenCalled();
  });

  it('fails where its body has been read', async () => {
    const response = new Response('tea');
    await response.text();
    expect(await answerTo(() => response)).toMatchObject({
      status: 500,
      logs: [{ err: { message: expect.stringContaining('clone()') } }],
    });
  });
});

describe('the corners of HTTP', () => {
  it('lets extensions reword a problem, but not change its status or the types of its members', async () => {
    const extensions = { status: 'PENDING', type: 'urn:late', title: 7, ids: new Set([1n]) };
    const { ask } = await serve([route('/*', () => Promise.reject(new HttpError(409, 'Not yet', { extensions })))]);
    expect((await ask('/a"b')).json).toEqual({
      type: 'urn:late',
      title: 'Conflict',
      status: 409,
      detail: 'Not yet',
      instance: '/a%22b',
      ids: ['1'],
    });
  });

  it('names in Vary each header that decided the route, once', async () => {
    const { ask } = await serve([
      route({ path: '/', headers: 'X-Version=2', produces: 'text/plain' }, () => 'two'),
      route({ path: '/', headers: 'X-Version=3' }, () => 'three'),
      route('/', () => 'one'),
      route({ path: '/only', headers: 'x-version' }, () => 'some'),
    ]);
    for (const headers of [{}, { 'x-version': '2' }]) {
      expect((await ask('/', { headers })).headers.vary!.split(', ').sort()).toEqual(['Accept', 'x-version']);
    }
    expect(await ask('/only')).toMatchObject({ status: 404, headers: { vary: 'x-version' } });
  });

  it.each([
    [204, undefined],
    [205, '0'],
  ])('sends no content with a %i', async (status, length) => {
    const { text, headers } = await answerTo(() =>
      ResponseEntity.status(status).header('content-length', 4).body('text'),
    );
    expect([text, headers['content-length']]).toEqual(['', length]);
  });

  it('says which content coding it takes, in any letter case', async () => {
    const { ask } = await serve([route({ path: '/', args: [RequestBody({ type: String })] }, (text) => text)]);
    const post = (coding: string) => ask('/', { body: 'x', headers: { 'content-encoding': coding } });
    expect(await post('gzip')).toMatchObject({ status: 415, headers: { 'accept-encoding': 'identity' } });
    expect((await post('Identity')).text).toBe('x');
  });

  it('undoes what a browser escapes in the names of fields and files, and nothing else', async () => {
    const args = [RequestParam('a"', { type: MultipartFile }), RequestParam('b"')];
    const { url } = await serve([route({ path: '/', args }, (file, text) => [file.originalFilename, text])]);
    const body = new FormData();
    body.append('a"', new Blob(['x']), '27" 100%25\n.txt');
    body.append('b"', '%22');
    expect(await (await fetch(url, { method: 'POST', body })).json()).toEqual(['27" 100%25.txt', '%22']);
  });

  it.each([
    ['/users/{id}/edit', '..', 400],
    ['/users/{id}/edit', '.', 400],
    ['/users/{id}/edit', '', 400],
    ['/users/.{id}', '.', 400],
    ['https://example.org/users/{id}', '..', 400],
    ['/users/{id}/edit', '...', '/users/.../edit'],
    ['/users/{id}/edit', '%2e%2e', '/users/%252e%252e/edit'],
    ['/users?id={id}', '..', '/users?id=..'],
  ])("keeps a user's text within its segment of %s: %j", async (target, id, expected) => {
    const handle = (attributes: RedirectAttributes) => attributes.addAttribute('id', id) && `redirect:${target}`;
    const { ask } = await serve([route({ path: '/', args: [RedirectAttributes] }, handle, Controller)]);
    const { status, headers } = await ask('/');
    expect(headers.location ?? status).toBe(expected);
  });
});
