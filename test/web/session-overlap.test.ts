import { Controller, HttpSession, Model, RedirectAttributes, RequestParam, SessionStore } from '@mini/web';
import { describe, expect, it } from 'vitest';
import { gate, route, serve, withCookieOf, type Sent } from './server.js';

const ACTIONS: Record<string, (session: HttpSession, name: string) => void> = {
  set: (session, name) => session.setAttribute(name, true),
  remove: (session, name) => session.removeAttribute(name),
  login: (session, name) => (session.regenerate(), session.setAttribute(name, true)),
  logout: (session) => session.invalidate(),
  restart: (session, name) => (session.invalidate(), session.setAttribute(name, true)),
};

/** A server whose requests can be held once they have read their session. */
async function start(store?: object) {
  let held = 0;
  const resume = gate();
  const hold = async (isHeld?: boolean) => isHeld && (held++, await resume.opened);
  const HOLD = RequestParam('hold', { default: false });
  const { ask } = await serve([
    ...Object.entries(ACTIONS).map(([path, act]) =>
      route(
        { path, args: [HttpSession, RequestParam('name', { default: '' }), HOLD] },
        async (session, name, isHeld) => {
          await hold(isHeld);
          act(session, name);
        },
      ),
    ),
    route(
      { path: '/flash', args: [HttpSession, RedirectAttributes, RequestParam('name'), HOLD] },
      async (_, attributes, name, isHeld) => {
        await hold(isHeld);
        return attributes.addFlashAttribute('notice', new Set([name])) && `redirect:/page/${name}`;
      },
      Controller,
    ),
    route({ path: '/page/*', args: [Model] }, (model) => model),
    route({ path: '/names', args: [HttpSession] }, (session) => session.attributeNames.sort()),
    ...(store ? [{ provide: SessionStore, value: store }] : []),
  ]);
  return {
    ask,
    namesFor: async (cookie: Sent) => (await ask('/names', cookie)).json,
    /** Starts requests, runs `between` once they have all read the session, and lets them save together. */
    async overlap(paths: string[], cookie: Sent, between?: () => unknown) {
      const answers = Promise.all(paths.map((path) => ask(`${path}&hold=1`, cookie)));
      await expect.poll(() => held).toBe(paths.length);
      await between?.();
      resume.open();
      return answers;
    },
  };
}

describe('overlapping requests in one process', () => {
  it('lose no write and no removal', async () => {
    const { ask, overlap, namesFor } = await start();
    const cookie = withCookieOf(await ask('/set?name=old'));
    const names = Array.from('abcdefghij');
    await overlap([...names.map((name) => `/set?name=${name}`), '/remove?name=old'], cookie);
    expect(await namesFor(cookie)).toEqual(names);
  });

  it('lose no flash attribute, and bring back none that was shown', async () => {
    const { ask, overlap } = await start();
    const cookie = withCookieOf(await ask('/flash?name=shown'));
    await overlap(['/flash?name=a', '/flash?name=b'], cookie, () => ask('/page/shown', cookie));
    const pages = await Promise.all(['a', 'b', 'shown'].map(async (name) => (await ask(`/page/${name}`, cookie)).json));
    expect(pages).toEqual([{ notice: ['a'] }, { notice: ['b'] }, {}]);
  });

  it.each([
    ['/set?name=theme', ['cart', 'theme', 'user']],
    ['/logout', ['user']],
    ['/login?name=other', ['cart', 'user']],
  ])('take to a new id what %s has left', async (path, expected) => {
    const { ask, overlap, namesFor } = await start();
    const cookie = withCookieOf(await ask('/set?name=cart'));
    const [login] = await overlap(['/login?name=user'], cookie, () => ask(path, cookie));
    expect([await namesFor(withCookieOf(login!)), await namesFor(cookie)]).toEqual([expected, []]);
  });

  it('end a session that has moved to a new id meanwhile', async () => {
    const { ask, overlap, namesFor } = await start();
    const cookie = withCookieOf(await ask('/set?name=cart'));
    let moved!: Sent;
    await overlap(['/logout?'], cookie, async () => (moved = withCookieOf(await ask('/login?name=user', cookie))));
    expect(await namesFor(moved)).toEqual([]);
  });
});

it('starts an empty session after invalidate()', async () => {
  const { ask, namesFor } = await start();
  const cookie = withCookieOf(await ask('/set?name=old'));
  const fresh = withCookieOf(await ask('/restart?name=new', cookie));
  expect([await namesFor(fresh), await namesFor(cookie)]).toEqual([['new'], []]);
});

it.each(['/logout', '/login?name=user'])(
  "keeps an id ended by %s when another process's save arrives late",
  async (path) => {
    const data = new Map<string, string>();
    const [sent, arrive] = [gate(), gate()];
    const slow = {
      get: (key: string) => data.get(key),
      set: (key: string, value: string) => (sent.open(), arrive.opened.then(() => data.set(key, value))),
      delete: (key: string) => data.delete(key),
    };
    const [a, b] = [await start(data), await start(slow)];
    const cookie = withCookieOf(await a.ask('/set?name=cart'));
    const saving = b.ask('/set?name=theme', cookie);
    await sent.opened;
    await a.ask(path, cookie);
    arrive.open();
    await saving;
    expect([await a.namesFor(cookie), await b.namesFor(cookie)]).toEqual([[], []]);
  },
);

it('reads stored records, and writes the mark of an ended session to outlive any of them', async () => {
  const id = 'a'.repeat(43);
  const cookie = { headers: { cookie: `SESSION=${id}` } };
  const record = '{"version":1,"expires":99999999999999,"attributes":{"user":"Ada"},"flashes":[]}';
  const data = new Map([[`session:${id}`, record]]);
  const writes: unknown[] = [];
  const { ask, namesFor } = await start({
    get: (key) => data.get(key),
    delete: (key) => data.delete(key),
    set: (...args) => writes.push(args),
  });
  expect(await namesFor(cookie)).toEqual(['user']);
  await ask('/logout', cookie);
  expect([writes, data.size]).toEqual([[[`session-ended:${id}`, '{"version":1}', 35 * 60_000]], 0]);
  data.set(`session:${id}`, record).set(`session-ended:${id}`, '{"version":1}');
  expect(await namesFor(cookie)).toEqual([]);
});
