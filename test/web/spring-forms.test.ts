import { aop } from '@mini/aop';
import {
  BindingResult,
  Controller,
  Interceptor,
  Model,
  ModelAndView,
  ModelAttribute,
  RedirectAttributes,
} from '@mini/web';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { failure } from '../support/context.js';
import { writeFiles } from '../support/disk.js';
import { route, serve, withCookieOf } from './server.js';

describe('a ModelAndView', () => {
  const root = writeFiles({ 'views/hello.eta': 'hello <%= it.word %>', 'views/other.eta': 'other' });

  it("shows the view with the path's name, unless it is given one", async () => {
    const unnamed = route('/hello.do', () => new ModelAndView().addObject('word', 'hi'));
    const { ask } = await serve(
      [unnamed, route('/hello', () => new ModelAndView().setViewName('other'))],
      {},
      { root },
    );
    expect([new ModelAndView().viewName, (await ask('/hello.do')).text, (await ask('/hello')).text]).toEqual([
      '',
      'hello hi',
      'other',
    ]);
  });

  it('can be copied by a cache', async () => {
    const page = route('/', () => new ModelAndView('hello', { word: 'hi' }));
    const cached = { 'aspect.c.use': 'cache', 'aspect.c.copy': true, 'aspect.c.pointcut': 'execution(* handle(..))' };
    const { ask, logs } = await serve([page], cached, { root, extensions: [aop()] });
    expect([(await ask('/')).text, (await ask('/')).text, logs]).toEqual(['hello hi', 'hello hi', []]);
  });

  @Interceptor()
  class Shared {
    postHandle({ url }, _response, _handler, page) {
      page.addObject('token', 'secret');
      if (url.endsWith('?divert')) page.setViewName('redirect:/login');
    }
  }
  const redirectOf = async (handle, query = '') => {
    const { ask } = await serve([
      Shared,
      route({ path: '/{n}', args: [Model, RedirectAttributes] }, handle, Controller),
    ]);
    return (await ask(`/1${query}`)).headers.location;
  };

  it('takes its simple values along in a redirect, encoded', async () => {
    const values = { q: 'a&b', ids: [1, 2n], on: false, day: new Date(0), order: { id: 1 }, rows: [{}], none: null };
    expect(await redirectOf(() => new ModelAndView('redirect:/list#end', values))).toBe(
      '/list?q=a%26b&ids=1&ids=2&on=false&day=1970-01-01T00%3A00%3A00.000Z#end',
    );
  });

  it.each([
    ['fills a variable', () => new ModelAndView('redirect:/a/{id}?k={k}', { id: 7, k: 8 }), '/a/7?k=8'],
    ['repeats no parameter', () => new ModelAndView('redirect:/a?id=7', { id: 7 }), '/a?id=7'],
    [
      'yields to RedirectAttributes',
      (_, r) => r.addAttribute('id', 1) && new ModelAndView('redirect:/a', { id: 2 }),
      '/a?id=1',
    ],
    [
      'leaves out the fields of a form',
      () =>
        new ModelAndView(
          'redirect:/a',
          new (class {
            password = 'x';
          })(),
        ),
      '/a',
    ],
    ['leaves out the Model', (m) => m.addAttribute('user', 'ada') && new ModelAndView('redirect:/a'), '/a'],
    [
      'leaves out a Model that it was given',
      (m) => new ModelAndView('redirect:/a', m.addAttribute('user', 'ada')).addObject('id', 7),
      '/a?id=7',
    ],
  ])('in a redirect, %s', async (_, handle, location) => {
    expect(await redirectOf(handle)).toBe(location);
  });

  it('takes nothing of a page along where an interceptor turns it into a redirect', async () => {
    expect(await redirectOf(() => new ModelAndView('hello', { balance: 5 }), '?divert')).toBe('/login');
  });
});

describe('a @ModelAttribute', () => {
  class Order {
    item = '';
    count = 1;
    describe() {
      return `${this.count} ${this.item}`;
    }
  }
  const flashing = (order) =>
    route(
      { path: '/place', args: [RedirectAttributes] },
      (r) => r.addFlashAttribute('order', order) && 'redirect:/placed',
      Controller,
    );

  it('starts as the flash attribute of its name, once, and the fields of the request go over that', async () => {
    const placed = route({ path: '/placed', args: [ModelAttribute(Order)] }, (order) => order.describe());
    const { ask } = await serve([flashing({ item: 'tea', count: 2, ['__proto__']: {} }), placed]);
    const session = withCookieOf(await ask('/place'));
    expect([(await ask('/placed?count=3', session)).text, (await ask('/placed', session)).text]).toEqual([
      '3 tea',
      '1 ',
    ]);
  });

  it("gets the form's types, and none but its fields", async () => {
    class Delivery {
      day = new Date();
      order = new Order();
      tags = ['default'];
      notes = ['default'];
    }
    const args = [ModelAttribute('order', Delivery)];
    const placed = route({ path: '/placed', args }, ({ day, order, ...rest }) => [
      day.getTime(),
      order.describe(),
      rest,
    ]);
    const flashed = {
      day: new Date(5),
      order: { item: 'tea', count: null },
      tags: ['a,b', 'c'],
      notes: [],
      role: 'admin',
    };
    const { ask } = await serve([flashing(flashed), placed]);
    expect((await ask('/placed', withCookieOf(await ask('/place')))).json).toEqual([
      5,
      '1 tea',
      { tags: ['a,b', 'c'], notes: [] },
    ]);
  });

  it('is still checked by its schema', async () => {
    const schema = z.object({ item: z.string(), count: z.number().max(5) });
    const args = [ModelAttribute('order', schema), BindingResult];
    const placed = route({ path: '/placed', args }, (order, { errors }) => [
      order.item,
      errors.map(({ field }) => field),
    ]);
    const { ask } = await serve([flashing({ item: 'tea', count: 9 }), placed]);
    expect((await ask('/placed', withCookieOf(await ask('/place')))).json).toEqual(['tea', ['count']]);
  });

  it('says where to get a single flash value', async () => {
    const { message } = await failure({
      beans: [route({ path: '/', args: [ModelAttribute('note', String)] }, () => {})],
    });
    expect(message).toContain('take a Model');
  });
});

describe('a path that is written as a regular expression', () => {
  it.each([
    '/user/\\d+',
    '/item/[0-9]+',
    '/(add|remove)',
    '/files/.*',
    '/files/(.*)',
    '/a.+',
    '^/start',
    '/end$',
    '/users/[id]',
  ])('gets a warning for %s', async (path) => {
    const { logs } = await serve([route(path, () => {})]);
    expect(logs).toMatchObject([{ code: 'INVALID_MAPPING', msg: expect.stringContaining('{id:\\d+}') }]);
  });

  it('is refused with the same advice where it counts in braces', async () => {
    expect((await failure({ beans: [route('/year/\\d{4}', () => {})] })).message).toContain('{id:\\d+}');
  });

  it('gets one in an interceptor, where it would guard nothing', async () => {
    @Interceptor({ include: '/admin/.*' })
    class Guard {
      preHandle() {}
    }
    expect((await serve([Guard])).logs).toMatchObject([
      { msg: expect.stringMatching(/^Guard: \/admin\/\.\* looks like/) },
    ]);
  });

  it('gets none where it is an ordinary pattern', async () => {
    const paths = [
      '/u/{id:[0-9]+|me}',
      '/report.*',
      '/f/*.*',
      '/Products(1)',
      '/$metadata',
      '/c++',
      '/.well-known/**',
      '/*.do',
    ];
    expect((await serve([route(paths, () => {})])).logs).toEqual([]);
  });
});

describe("a tutorial's bean file", () => {
  const files = {
    'WEB-INF/views/home.html': 'home',
    'tmp/home.html': 'under the root',
    'pages/home.eta': 'pages',
    'resources/a.css': 'css',
  };
  const home = route('/', () => 'home', Controller);
  const optionsFor = (xml, more = {}) => ({ root: writeFiles({ ...files, 'mvc.xml': xml, ...more }) });
  const served = (body, properties = {}, more = {}) =>
    serve([home], { 'beans.xml': 'mvc.xml', ...properties }, optionsFor(`<beans>${body}</beans>`, more));
  const SERVLET = 'org.springframework.web.servlet';
  const RESOLVER = `class="${SERVLET}.view.InternalResourceViewResolver"`;

  it.each([
    `<bean ${RESOLVER} p:prefix="/WEB-INF/views/" p:suffix=".html"/>`,
    `<bean id="views" ${RESOLVER}><property name="viewClass" value="${SERVLET}.view.JstlView"/>
      <property name="prefix"><value>\n  /WEB-INF/views/\n</value></property><property name="suffix" value=".html"/></bean>`,
    '<view prefix="/WEB-INF/views/" suffix="${suffix:.html}"/>',
  ])('names its views with %s', async (body) => {
    const { ask, logs } = await served(body);
    expect([(await ask('/')).text, logs]).toEqual(['home', []]);
  });

  it('means a folder under the root, though the machine has one of that name', async () => {
    const { ask, logs } = await served('<view prefix="/tmp/" suffix=".html"/>');
    expect([(await ask('/')).text, logs]).toEqual(['under the root', []]);
  });

  it('gives way to every other source', async () => {
    const body = '<view prefix="/absent/" suffix=".html"/><context:property-placeholder location="a.properties"/>';
    const { ask } = await served(body, { 'web.view.suffix': '.eta' }, { 'a.properties': 'web.view.prefix=pages' });
    expect((await ask('/')).text).toBe('pages');
  });

  it('serves its resources, under whatever prefixes it has chosen', async () => {
    const xml = `<b:beans xmlns="http://www.springframework.org/schema/mvc" xmlns:b="http://www.springframework.org/schema/beans">
      <annotation-driven/><default-servlet-handler/><resources mapping="/res/**" location="/resources/" cache-period="60"/>
      <b:bean class="${SERVLET}.handler.BeanNameUrlHandlerMapping" p:order="1"/>
      <b:bean class="${SERVLET}.mvc.method.annotation.RequestMappingHandlerAdapter"/></b:beans>`;
    const { ask, logs } = await serve([home], { 'beans.xml': 'mvc.xml' }, optionsFor(xml));
    expect(await ask('/res/a.css')).toMatchObject({ text: 'css', headers: { 'cache-control': 'public, max-age=60' } });
    expect(logs).toEqual([]);
  });

  it.each([
    ['<mvc:default-servlet-handler/>', 'Set web.static.location'],
    ['<view prefix="/WEB-INF/views/" suffix=".jsp"/>', 'Eta templates'],
  ])('is warned of %s', async (body, text) => {
    expect((await served(body)).logs).toMatchObject([
      { msg: expect.stringMatching(new RegExp(`^mvc.xml:1.*${text}`)) },
    ]);
  });
});
