import { Controller, HttpError, HttpSession, Model, RedirectAttributes, RequestParam, SessionStore } from '@mini/web';
import { Keyv } from 'keyv';
import { EventEmitter } from 'node:events';
import { ServerResponse } from 'node:http';
import { setTimeout } from 'node:timers/promises';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { gate, route, serve, withCookieOf } from './server.js';

const using = (path: string, handle: (session: HttpSession, ...rest: any[]) => unknown, ...args: any[]) =>
  route({ path, args: [HttpSession, ...args] }, handle);
const beans = [
  using('/set', (session, name) => session.setAttribute(name, [1]), RequestParam('name', { default: 'a' })),
  using('/push', (session) => session.getAttribute<number[]>('a')!.push(2)),
  using('/get', (session) =>
    Object.fromEntries(session.attributeNames.map((name) => [name, session.getAttribute(name)])),
  ),
  using('/login', (session) => session.regenerate()),
  using('/logout', (session) => session.invalidate()),
  route('/plain', () => 'plain'),
];
const store = (value: object) => ({ provide: SessionStore, value });

afterEach(() => void vi.useRealTimers());

describe.each([
  ['memory', () => []],
  ['Keyv', () => [store(new Keyv())]],
])('sessions in %s', (_, stores) => {
  it('exist only once something is set, under a guarded cookie', async () => {
    const { ask } = await serve([...beans, ...stores()], { 'server.context-path': '/shop' });
    expect((await ask('/shop/get')).headers['set-cookie']).toBeUndefined();
    const first = await ask('/shop/set');
    expect(first.headers['set-cookie']).toEqual([
      expect.stringMatching(/^SESSION=[\w-]{43}; Path=\/shop; HttpOnly; SameSite=Lax$/),
    ]);
    await ask('/shop/push', withCookieOf(first));
    expect((await ask('/shop/get', withCookieOf(first))).json).toEqual({ a: [1, 2] });
    expect((await ask('/shop/get')).json).toEqual({});
  });

  it('never take an id from the client, and leave none behind at login or logout', async () => {
    const { ask } = await serve([...beans, ...stores()]);
    const planted = { headers: { cookie: `SESSION=${'a'.repeat(43)}` } };
    const before = withCookieOf(await ask('/set', planted));
    const after = withCookieOf(await ask('/login', before));
    const seen = await Promise.all([planted, before, after].map(async (sent) => (await ask('/get', sent)).json));
    expect(seen).toEqual([{}, {}, { a: [1] }]);

    expect((await ask('/logout', after)).headers['set-cookie']![0]).toContain('SESSION=; Max-Age=0');
    expect((await ask('/get', after)).json).toEqual({});
  });

  it('expire when they are left alone, and not while they are used', async () => {
    vi.useFakeTimers({ toFake: ['Date'] });
    const { ask } = await serve([...beans, ...stores()]);
    const cookie = withCookieOf(await ask('/set'));
    const after = async (minutes: number) => {
      vi.setSystemTime(Date.now() + minutes * 60_000);
      return (await ask('/get', cookie)).json;
    };
    expect([await after(20), await after(20), await after(31)]).toEqual([{ a: [1] }, { a: [1] }, {}]);
  });

  it.each([
    ['/set?name=b', { a: [1], b: [1], slow: true }],
    ['/logout', {}],
  ])('keep what %s did while another request was under way', async (path, expected) => {
    const [entered, resume] = [gate(), gate()];
    const slow = using('/slow', async (session) => {
      entered.open();
      await resume.opened;
      session.setAttribute('slow', true);
    });
    const { ask } = await serve([...beans, slow, ...stores()]);
    const cookie = withCookieOf(await ask('/set'));
    const pending = ask('/slow', cookie);
    await entered.opened;
    await ask(path, cookie);
    resume.open();
    await pending;
    expect((await ask('/get', cookie)).json).toEqual(expected);
  });
});

describe('the session store', () => {
  it('drops the oldest sessions when memory is full', async () => {
    const { ask } = await serve(beans, { 'web.session.max-memory': '1KB' });
    const cookies = [await ask('/set'), await ask('/set'), await ask('/set')].map(withCookieOf);
    expect(await Promise.all(cookies.map(async (cookie) => (await ask('/get', cookie)).json))).toEqual([
      {},
      { a: [1] },
      { a: [1] },
    ]);
  });

  it('holds versioned records, and takes one of another version for none', async () => {
    const records = new Map<string, string>();
    const { ask } = await serve([...beans, store(records)]);
    const cookie = withCookieOf(await ask('/set'));
    const [key, text] = [...records][0]!;
    expect(JSON.parse(text)).toMatchObject({ version: 1, attributes: { a: [1] } });
    records.set(key, text.replace('"version":1', '"version":2'));
    expect((await ask('/get', cookie)).json).toEqual({});
  });

  it.each<[string, (events: EventEmitter) => unknown]>([
    ['rejects', () => Promise.reject(new Error('down'))],
    ['never answers', () => new Promise(() => undefined)],
    ['only emits an error', (events) => void events.emit('error', new Error('down'))],
  ])('fails just the requests that need it when it %s', async (_, fail) => {
    const events = new EventEmitter();
    const broken = Object.assign(events, {
      get: () => fail(events),
      set: () => fail(events),
      delete: () => fail(events),
    });
    const { ask, logs } = await serve([...beans, store(broken)], { 'web.session.store-timeout': '20ms' });
    const cookie = { headers: { cookie: `SESSION=${'a'.repeat(43)}` } };
    const problem = { status: 503, detail: 'The session store is not available.' };
    expect((await ask('/get', cookie)).json).toMatchObject(problem);
    expect((await ask('/set')).json).toMatchObject(problem);
    expect((await ask('/plain', cookie)).text).toBe('plain');
    expect(logs).toHaveLength(2);
  });

  it('has what a handler set before it threw, by the time that the client hears of the error', async () => {
    const saved = new Map<string, string>();
    const slow = {
      get: (key: string) => saved.get(key),
      set: (key: string, value: string) => setTimeout(100).then(() => saved.set(key, value)),
      delete: (key: string) => saved.delete(key),
    };
    const refuse = using('/refuse', (session) => {
      session.setAttribute('failures', 1);
      throw new HttpError(401);
    });
    const { ask } = await serve([...beans, refuse, store(slow)]);
    const refused = await ask('/refuse');
    expect([refused.status, (await ask('/get', withCookieOf(refused))).json]).toEqual([401, { failures: 1 }]);
  });

  it('keeps its cookie beside one that the handler sets', async () => {
    const both = (session: HttpSession, response: ServerResponse) => {
      session.setAttribute('a', 1);
      response.setHeader('set-cookie', 'theme=dark');
    };
    const { ask } = await serve([using('/', both, ServerResponse)]);
    expect((await ask('/')).headers['set-cookie']).toEqual(['theme=dark', expect.stringContaining('SESSION=')]);
  });

  it('saves for a handler that writes the response itself, and sets the cookie as configured', async () => {
    const own = using('/own', (session, response) => (session.setAttribute('a', 1), response.end()), ServerResponse);
    const properties = {
      'web.session.cookie-name': 'sid',
      'web.session.secure': true,
      'web.session.same-site': 'Strict',
    };
    const { ask } = await serve([...beans, own], properties);
    const first = await ask('/own');
    expect(first.headers['set-cookie']![0]).toMatch(/^sid=.*; Secure; SameSite=Strict$/);
    expect((await ask('/get', withCookieOf(first))).json).toEqual({ a: 1 });
  });
});

it('makes a cookie for every site secure, since browsers take no other', async () => {
  const { ask } = await serve(beans, { 'web.session.same-site': 'none' });
  expect((await ask('/set')).headers['set-cookie']![0]).toMatch(/; Secure; SameSite=None$/);
});

describe('flash attributes', () => {
  it('reach the target of the redirect, once', async () => {
    const save = (attributes: RedirectAttributes) =>
      attributes.addFlashAttribute('notice', 'Saved') && 'redirect:é?x=1';
    const { ask } = await serve(
      [
        route({ path: '/save', args: [RedirectAttributes] }, save, Controller),
        route({ path: '/*', args: [Model] }, (model) => model),
      ],
      { 'server.context-path': '/shop' },
    );
    const redirect = await ask('/shop/save');
    const follow = async (path: string) => (await ask(path, withCookieOf(redirect))).json;
    expect(await follow('/shop/other')).toEqual({});
    expect(await follow(redirect.headers.location!)).toEqual({ notice: 'Saved' });
    expect(await follow(redirect.headers.location!)).toEqual({});
  });
});
