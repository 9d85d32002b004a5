import {
  BindingResult,
  Controller,
  Interceptor,
  MessageSource,
  Model,
  ModelAndView,
  ModelAttribute,
  ViewResolver,
} from '@mini/web';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { writeFiles } from '../support/disk.js';
import { form, route, serve } from './server.js';

const root = writeFiles({
  'views/layout.eta': '<main><%~ it.body %></main>',
  'views/hello.eta': '<% layout("layout") %><%= it.name %>|<%= it.absent %>',
  'views/a/b.eta': 'by path',
  'views/broken.eta': 'one\n<%= it.no.such %>',
  'views/form.eta': '<%= it.errors.fieldValue("age") %>|<%= it.errors.fieldError("age") %>|<%= it.owner?.name %>',
  'views/greeting.eta': '<%= it.locale %> <%= it.t("hello", "<Ada>") %> <%= it.t("bye") %>',
  'pages/v1.0.html': 'other folder',
  'secret.eta': 'secret',
  'messages.properties': "hello=Hello {0}\nbye=that's all",
  'messages_de.properties': 'hello=Hallo {0}\nbye=Tschüss',
  'messages_de_CH.properties': 'hello=Grüezi {0}',
  'messages_fr.properties': "\uFEFFhello=C''est {0}",
});
const views = (beans: any[], properties = {}) => serve(beans, properties, { root });

describe('views', () => {
  it('renders the model as text, in a layout', async () => {
    const handle = (model: Model) => model.addAttribute('name', '<script>"') && 'hello';
    const { ask } = await views([route({ path: '/', args: [Model] }, handle, Controller)]);
    expect(await ask('/')).toMatchObject({
      text: '<main>&lt;script&gt;&quot;|</main>',
      headers: { 'content-type': 'text/html; charset=utf-8' },
    });
  });

  it('takes a ModelAndView with its status, from a REST controller too', async () => {
    const { ask } = await views([route('/', () => new ModelAndView('hello', {}, 418).addObject('name', 'tea'))]);
    expect(await ask('/')).toMatchObject({ status: 418, text: '<main>tea|</main>' });
  });

  it('names the view after the path where the handler names none', async () => {
    const { ask } = await views([route('/**', () => undefined, Controller)]);
    expect((await ask('/a/b.do')).text).toBe('by path');
    expect((await ask('/redirect:elsewhere')).status).toBe(500);
  });

  it.each(['/x/..%2Fa%2Fb', '/a%2Fb', '/a%5Cb'])(
    'names no view after %s, which a guard of /a/** would miss',
    async (path) => {
      const { ask } = await views([route('/**', () => undefined, Controller)]);
      expect((await ask(path)).status).toBe(404);
    },
  );

  it('looks where prefix and suffix say', async () => {
    const properties = { 'web.view.prefix': 'classpath:/pages/', 'web.view.suffix': '.html' };
    const { ask } = await views([route('/', () => 'v1.0', Controller)], properties);
    expect((await ask('/')).text).toBe('other folder');
  });

  it.each([
    ['missing', 'missing.eta'],
    ['../secret', 'not in the views directory'],
    ['broken', 'broken.eta:2'],
    [{ data: 1 }, 'add @ResponseBody()'],
  ])('logs why %j cannot be rendered', async (result, reason) => {
    const { ask, logs } = await views([route('/', () => result, Controller)]);
    expect((await ask('/')).status).toBe(500);
    expect(logs[0].err.message).toContain(reason);
  });

  it('shows a form again with what was typed and what is wrong', async () => {
    const schema = z.object({ name: z.string(), age: z.number('Give a number') });
    const submit = (_: unknown, result: BindingResult) => (result.hasErrors() ? 'form' : 'redirect:/');
    const { ask } = await views([
      route({ path: '/', method: 'GET' }, () => 'form', Controller),
      route({ path: '/', method: 'POST', args: [ModelAttribute('owner', schema), BindingResult] }, submit, Controller),
    ]);
    expect((await ask('/')).text).toBe('||');
    expect((await ask('/', form('name=Ada&age=<old>'))).text).toBe('&lt;old&gt;|Give a number|Ada');
    expect((await ask('/', form('name=Ada&age=36'))).status).toBe(302);
  });

  it("shows what an interceptor's postHandle adds, and leaves bodies alone", async () => {
    @Interceptor()
    class Shared {
      async postHandle(_request: unknown, _response: unknown, _handler: unknown, page?: ModelAndView) {
        page?.addObject('name', await Promise.resolve('Ada'));
      }
    }
    const { ask } = await views([Shared, route('/', () => 'hello', Controller), route('/data', () => ({}))]);
    expect([(await ask('/')).text, (await ask('/data')).text]).toEqual(['<main>Ada|</main>', '{}']);
  });

  it('asks ViewResolver beans in turn, in place of Eta', async () => {
    const resolver = (known: string) => {
      const view = { contentType: 'text/x-test', render: async ({ n }) => `${known} ${n}` };
      return { provide: ViewResolver, value: { resolveViewName: (name) => (name === known ? view : undefined) } };
    };
    const pages = ['b', 'hello'].map((name) => route(`/${name}`, () => new ModelAndView(name, { n: 1 })));
    const { ask } = await views([resolver('a'), resolver('b'), ...pages]);
    expect(await ask('/b')).toMatchObject({ text: 'b 1', headers: { 'content-type': 'text/x-test; charset=utf-8' } });
    expect((await ask('/hello')).status).toBe(500);
  });
});

describe('messages', () => {
  it.each([
    ['de-CH', 'de-CH Grüezi &lt;Ada&gt; Tschüss'],
    ['DE-at', 'de-AT Hallo &lt;Ada&gt; Tschüss'],
    ['ja, fr;q=0.5', 'fr C&#39;est &lt;Ada&gt; that&#39;s all'],
    ['en-GB, de;q=0.5', 'en-GB Hello &lt;Ada&gt; that&#39;s all'],
    ['*', 'en Hello &lt;Ada&gt; that&#39;s all'],
  ])('follows Accept-Language: %s', async (language, text) => {
    const { ask } = await views([route('/', () => 'greeting', Controller)]);
    expect(await ask('/', { headers: { 'accept-language': language } })).toMatchObject({
      text,
      headers: { vary: 'Accept-Language' },
    });
  });

  it('fills the gaps of a locale that has a file from messages.properties, not from web.locale', async () => {
    const messages = (await views([], { 'web.locale': 'de' })).context.getBean(MessageSource);
    expect(messages.getMessage('bye', [], new Intl.Locale('fr'))).toBe("that's all");
  });

  it('falls back to web.locale, and is a bean', async () => {
    const messages = (await views([], { 'web.locale': 'de' })).context.getBean(MessageSource);
    expect(messages.getMessage('hello', ['$& {1}'], new Intl.Locale('ja'))).toBe('Hallo $& {1}');
    expect(() => messages.getMessage('none')).toThrow('There is no message "none" for de');
  });
});
