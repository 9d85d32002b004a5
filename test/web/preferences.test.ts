import { Component, Order } from '@mini/core';
import {
  ArgumentResolver,
  Controller,
  HttpSession,
  Interceptor,
  LocaleResolver,
  ThemeResolver,
  WebRequest,
} from '@mini/web';
import { IncomingMessage } from 'node:http';
import { describe, expect, it, vi } from 'vitest';
import { failure } from '../support/context.js';
import { writeFiles } from '../support/disk.js';
import { route, serve, withCookieOf } from './server.js';

const root = writeFiles({
  'views/page.eta': '<%= it.locale %> <%= it.t("hello") %>',
  'views/themed.eta': '<%= it.theme("stylesheet") %> <%= it.theme("logo") %>',
  'views/gap.eta': '<%= it.theme("absent") %>',
  'messages.properties': 'hello=Hello',
  'messages_de.properties': 'hello=Hallo',
  'messages_fr.properties': 'hello=Salut',
  'themes/light.properties': 'stylesheet=light.css\nlogo=logo.svg',
  'themes/dark.properties': '\uFEFFstylesheet=dark.css\r\n',
  'themes/._dark.properties': '\0\x05\x16\x07',
  'skins/plain.properties': 'stylesheet=plain.css\nlogo=plain.svg',
  'secret.properties': 'stylesheet=secret',
});
const ROUTES = [
  route('/{view}', () => undefined, Controller),
  route({ path: '/locale', args: [Intl.Locale] }, String),
  route('/data', () => 'data'),
  route('/away', () => 'redirect:/page', Controller),
];
const site = (properties = {}, beans: any[] = []) => serve([...ROUTES, ...beans], properties, { root });
const resolver = (resolveLocale) => ({ provide: LocaleResolver, value: { resolveLocale } });
const FRENCH = { headers: { 'accept-language': 'fr' } };

describe('web.locale-parameter', () => {
  const LANG = { 'web.locale-parameter': 'lang' };

  it('chooses for handlers and views, and a cookie remembers it', async () => {
    const { ask } = await site(LANG);
    const first = await ask('/page?lang=de_ch', FRENCH);
    expect([first.text, first.headers['set-cookie']]).toEqual([
      'de-CH Hallo',
      ['lang=de-CH; Max-Age=31536000; Path=/; HttpOnly; SameSite=Lax'],
    ]);
    const next = await ask('/locale', withCookieOf(first));
    expect([next.text, next.headers.vary, next.headers['set-cookie']]).toEqual(['de-CH', 'Cookie', undefined]);
    expect((await ask('/page?lang=en', withCookieOf(first))).text).toBe('en Hello');
  });

  it('is remembered from a request that only redirects, under the context path', async () => {
    const { ask } = await site({ ...LANG, 'server.context-path': '/shop' });
    expect((await ask('/shop/away?lang=de')).headers['set-cookie']![0]).toMatch(/^lang=de;.* Path=\/shop;/);
  });

  it('has a secure cookie over HTTPS', async () => {
    const { ask } = await site({ ...LANG, 'server.trust-proxy': 'loopback' });
    const { headers } = await ask('/data?lang=de', { headers: { 'x-forwarded-proto': 'https' } });
    expect(headers['set-cookie']![0]).toContain('Secure');
  });

  it.each(['ja', '../de', 'de%0D%0Ax', '%FF', ''])('passes over %j, in the query and in the cookie', async (text) => {
    const { ask } = await site(LANG);
    const { headers, text: page } = await ask(`/page?lang=${text}`, {
      headers: { ...FRENCH.headers, cookie: `lang=${text}` },
    });
    expect([page, headers['set-cookie'], headers.vary]).toEqual(['fr Salut', undefined, 'Cookie, Accept-Language']);
  });

  it('keeps only the language, script and region, and takes any locale where there are no messages', async () => {
    const { ask } = await serve(ROUTES, LANG);
    expect((await ask('/locale?lang=ja-Jpan-JP-u-ca-japanese-x-long')).text).toBe('ja-Jpan-JP');
  });

  it('adds nothing to a response that has no locale, nor without the key', async () => {
    expect((await (await site(LANG)).ask('/data')).headers.vary).toBeUndefined();
    const { headers, text } = await (await site()).ask('/page?lang=de', { headers: { cookie: 'lang=de' } });
    expect([text, headers.vary, headers['set-cookie']]).toEqual(['en Hello', 'Accept-Language', undefined]);
  });
});

describe('a LocaleResolver', () => {
  it.each([
    ['a name', () => 'de_AT', 'de-AT'],
    ['a locale', () => new Intl.Locale('de'), 'de'],
    ['a promise', async () => 'de', 'de'],
    ['nothing', () => undefined, 'fr'],
    ['text that is no locale', () => '../x', 'fr'],
    ['what the usual rules give', (request) => `${WebRequest.of(request).locale.language}-CA`, 'fr-CA'],
  ])('may give %s', async (_, resolve, locale) => {
    const { ask } = await site({}, [resolver(resolve)]);
    const page = await ask('/page', FRENCH);
    expect([(await ask('/locale', FRENCH)).text, page.text.split(' ')[0]]).toEqual([locale, locale]);
    expect(page.headers.vary).toContain('Cookie');
  });

  it('can read the session, and is asked once, and only where a locale is needed', async () => {
    const resolve = vi.fn(async (request) => (await WebRequest.of(request).session()).getAttribute('locale'));
    const choose = route({ path: '/choose', args: [HttpSession] }, (session) => session.setAttribute('locale', 'de'));
    const both = route({ path: '/both', args: [Intl.Locale] }, () => 'page', Controller);
    const { ask } = await site({}, [resolver(resolve), choose, both]);
    expect((await ask('/both', withCookieOf(await ask('/choose')))).text).toBe('de Hallo');
    expect(resolve).toHaveBeenCalledTimes(1);
  });

  it('comes before the parameter, and several are asked by order', async () => {
    @Component({ provides: LocaleResolver })
    @Order(1)
    class ByHeader {
      resolveLocale = (request) => request.headers['x-locale'];
    }
    const { ask } = await site({ 'web.locale-parameter': 'lang' }, [resolver(() => 'de'), ByHeader]);
    expect((await ask('/locale?lang=en')).text).toBe('de');
    expect((await ask('/locale', { headers: { 'x-locale': 'fr' } })).text).toBe('fr');
  });

  it("gives an interceptor's WebRequest its locale, or says that it cannot wait", async () => {
    @Interceptor()
    class Language {
      preHandle(request, response) {
        response.setHeader('content-language', WebRequest.of(request).locale.baseName);
      }
    }
    expect((await (await site({}, [Language, resolver(() => 'de')])).ask('/data')).headers['content-language']).toBe(
      'de',
    );
    const { ask, logs } = await site({}, [Language, resolver(async () => 'de')]);
    expect([(await ask('/data')).status, logs[0].err.message]).toEqual([500, expect.stringContaining('cannot wait')]);
  });

  it('lets WebRequest have what it answered asynchronously, once a handler has waited for that', async () => {
    const later = route({ path: '/later', args: [Intl.Locale, IncomingMessage] }, (_, request) =>
      String(WebRequest.of(request).locale),
    );
    expect((await (await site({}, [later, resolver(async () => 'de')])).ask('/later')).text).toBe('de');
  });

  it('fails the request where it gives anything else', async () => {
    const { ask, logs } = await site({}, [resolver(() => ({ language: 'de' }))]);
    expect([(await ask('/page')).status, logs[0].err.message]).toEqual([500, expect.stringContaining('Intl.Locale')]);
  });
});

describe('an @ArgumentResolver for Intl.Locale', () => {
  @ArgumentResolver(Intl.Locale)
  class Chosen {
    async resolveArgument() {
      return new Intl.Locale('de');
    }
  }

  it('chooses for views too', async () => {
    expect((await (await site({}, [Chosen])).ask('/page', FRENCH)).text).toBe('de Hallo');
  });

  it('gives way to a LocaleResolver, with a warning', async () => {
    const { ask, logs } = await site({}, [Chosen, resolver(() => 'fr')]);
    expect([(await ask('/page')).text, (await ask('/locale')).text]).toEqual(['fr Salut', 'fr']);
    expect(logs).toMatchObject([{ code: 'INVALID_WEB_BEAN' }]);
  });
});

describe('themes', () => {
  const THEMES = { 'web.theme': 'light', 'web.theme-parameter': 'theme' };

  it('come from the parameter or its cookie, and a key that one lacks comes from the default', async () => {
    const { ask } = await site(THEMES);
    expect((await ask('/themed')).text).toBe('light.css logo.svg');
    const first = await ask('/themed?theme=dark');
    const next = await ask('/themed', withCookieOf(first));
    expect([first.text, next.text]).toEqual(['dark.css logo.svg', 'dark.css logo.svg']);
    expect(next.headers.vary).toContain('Cookie');
  });

  it.each(['pink', '../secret', '..%2Fsecret', '__proto__', '._dark'])('fall back from the name %s', async (name) => {
    const byResolver = { provide: ThemeResolver, value: { resolveThemeName: () => name } };
    const { text, headers } = await (
      await site(THEMES)
    ).ask(`/themed?theme=${name}`, { headers: { cookie: `theme=${name}` } });
    expect([text, headers['set-cookie']]).toEqual(['light.css logo.svg', undefined]);
    expect((await (await site(THEMES, [byResolver])).ask('/themed')).text).toBe('light.css logo.svg');
  });

  it('come first from a ThemeResolver, which only views ask', async () => {
    const resolveThemeName = vi.fn(async ({ headers }) => headers['x-theme']);
    const { ask } = await site(THEMES, [{ provide: ThemeResolver, value: { resolveThemeName } }]);
    const { text, headers } = await ask('/themed?theme=light', { headers: { 'x-theme': 'dark' } });
    expect([text, headers.vary]).toEqual(['dark.css logo.svg', 'Accept-Language, Cookie']);
    expect((await ask('/themed?theme=dark')).text).toBe('dark.css logo.svg');
    expect([(await ask('/data')).headers.vary, resolveThemeName.mock.calls.length]).toEqual([undefined, 2]);
  });

  it('may be in another folder, and one that nobody can change does not vary', async () => {
    const { text, headers } = await (
      await site({ 'web.theme': 'plain', 'web.theme-location': 'skins' })
    ).ask('/themed');
    expect([text, headers.vary]).toEqual(['plain.css plain.svg', 'Accept-Language']);
  });

  it('fail a view that reads a key which none has', async () => {
    const { ask, logs } = await site(THEMES);
    expect([(await ask('/gap')).status, logs[0].err.message]).toEqual([
      500,
      expect.stringContaining('no key "absent"'),
    ]);
  });
});

describe('start-up', () => {
  it.each([
    [{ 'web.theme': 'ligth' }, /no theme file ligth.properties[^]*Did you mean "light"/],
    [{ 'web.theme-parameter': 'theme' }, /Name the default in web.theme/],
    [{ 'web.theme': 'light', 'web.theme-location': 'absent' }, /"absent" does not exist/],
    [{ 'web.locale-parameter': 'my lang' }, /a name made of letters/],
  ])('refuses %j', async (properties, message) => {
    expect((await failure({ root, beans: ROUTES, properties })).message).toMatch(message);
  });

  it('refuses themes without their folder, and a resolver without its method', async () => {
    expect((await failure({ beans: ROUTES, properties: { 'web.theme': 'light' } })).message).toContain(
      '"themes" does not exist',
    );
    expect((await failure({ beans: [{ provide: LocaleResolver, value: {} }] })).message).toContain(
      'resolveLocale(request)',
    );
  });

  it("warns of quotes around a theme's value", async () => {
    const quoted = writeFiles({ 'themes/a.properties': 'stylesheet="a.css"\nfonts="A B", "C"' });
    const { logs } = await serve(ROUTES, { 'web.theme': 'a' }, { root: quoted });
    expect(logs).toMatchObject([{ msg: expect.stringContaining('a.properties, stylesheet: Quotes are part') }]);
  });

  it('warns of a resolver that lacks its token', async () => {
    class CookieLocaleResolver {
      resolveLocale() {}
    }
    class Commands {
      getHandler() {}
    }
    const { logs } = await site({}, [CookieLocaleResolver, Commands]);
    expect(logs).toMatchObject([{ msg: expect.stringContaining('@Component({ provides: LocaleResolver })') }]);
  });
});
