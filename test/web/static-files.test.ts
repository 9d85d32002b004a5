import { Interceptor, ModelAndView } from '@mini/web';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { writeFiles } from '../support/disk.js';
import { route, serve } from './server.js';

const root = writeFiles({
  'secret.txt': 'secret',
  'static/index.html': 'home',
  'static/app.css': 'body {}',
  'static/100% é.txt': 'odd name',
  'static/docs/index.html': 'docs',
  'static/.env': 'secret',
});

describe('static files', () => {
  const files = () => serve([], { 'web.static.mapping': '/assets/**', 'web.static.max-age': '1h' }, { root });

  it('are served with their type, validators and ranges', async () => {
    const { ask } = await files();
    const { text, headers } = await ask('/assets/app.css');
    expect([text, headers['content-type'], headers['cache-control']]).toEqual([
      'body {}',
      'text/css; charset=utf-8',
      'public, max-age=3600',
    ]);
    expect((await ask('/assets/app.css', { headers: { 'if-none-match': headers.etag } })).status).toBe(304);
    expect(await ask('/assets/app.css', { headers: { range: 'bytes=0-3' } })).toMatchObject({
      status: 206,
      text: 'body',
    });
    expect((await ask('/assets/app.css', { headers: { range: 'bytes=99-' } })).status).toBe(416);
    expect((await ask('/assets/app.css', { method: 'HEAD' })).headers['content-length']).toBe('7');
    expect((await ask('/assets/app.css', { method: 'POST' })).status).toBe(405);
    expect((await ask('/assets/100%25%20%C3%A9.txt')).text).toBe('odd name');
  });

  it("give a folder's index, under a path that ends in a slash", async () => {
    const { ask } = await files();
    expect((await ask('/assets/')).text).toBe('home');
    expect((await ask('/assets')).headers.location).toBe('/assets/');
    expect((await ask('//assets/docs?a')).headers.location).toBe('/assets/docs/?a');
    expect((await ask('/assets/docs/')).text).toBe('docs');
  });

  it.each([
    '../secret.txt',
    '%2e%2e/secret.txt',
    '..%2fsecret.txt',
    '..%5csecret.txt',
    '%252e%252e/secret.txt',
    '.env',
    'app.css/',
    'x'.repeat(300),
  ])('do not include %s', async (path) => {
    expect((await (await files()).ask(`/assets/${path}`)).json.status).toBe(404);
  });

  it("keep a folder's index behind an interceptor that covers the file", async () => {
    @Interceptor({ include: ['/docs/*.html', '/index.html'] })
    class Guard {
      preHandle() {
        return false;
      }
    }
    const { ask } = await serve([Guard], { 'web.static.location': join(root, 'static') });
    const answers = await Promise.all(['/docs/index.html', '/docs/', '/', '/app.css'].map((path) => ask(path)));
    expect(answers.map(({ text }) => text)).toEqual(['', '', '', 'body {}']);
  });

  it('answer a forward whatever its method, and whole where they are an error page', async () => {
    const page = (status: number) => route(`/${status}`, () => new ModelAndView('forward:/index.html', {}, status));
    const { ask } = await serve([page(200), page(409)], { 'web.static.location': join(root, 'static') });
    const { etag } = (await ask('/200')).headers;
    expect((await ask('/200', { headers: { 'if-none-match': etag } })).status).toBe(304);
    expect(await ask('/200', { method: 'POST' })).toMatchObject({ status: 200, text: 'home' });
    for (const sent of [
      { method: 'POST' },
      { headers: { range: 'bytes=0-1' } },
      { headers: { 'if-none-match': etag } },
    ]) {
      const { status, text, headers } = await ask('/409', sent);
      expect([status, text, headers.etag, headers['cache-control']]).toEqual([409, 'home', undefined, undefined]);
    }
  });

  it('give way to controllers, and keep their 404 and 405', async () => {
    const beans = [route('/app.css', () => 'mapped'), route({ path: '/post', method: 'POST' }, () => '')];
    const { ask } = await serve(beans, { 'web.static.location': join(root, 'static') });
    expect([(await ask('/')).text, (await ask('/app.css')).text]).toEqual(['home', 'mapped']);
    expect([(await ask('/post')).status, (await ask('/nowhere', { method: 'POST' })).status]).toEqual([405, 404]);
  });
});

describe('a folder that starts with a slash', () => {
  const at = (location, folder = root) => serve([], { 'web.static.location': location }, { root: folder });

  it.each(['/', '//', '/.', 'classpath:/'])('is the root for %s, with a warning', async (location) => {
    const { ask, logs } = await at(location);
    expect((await ask('/static/app.css')).status).toBe(200);
    expect((await ask(join(root, 'secret.txt'))).status).toBe(404);
    expect(logs).toMatchObject([{ msg: expect.stringContaining('holds the application') }]);
  });

  it('is absolute if that exists, and otherwise under the root', async () => {
    for (const location of [join(root, 'static/docs'), '/static/docs/']) {
      const { ask, logs } = await at(location);
      expect([(await ask('/')).text, logs]).toEqual(['docs', []]);
    }
  });

  it('gets a warning where both exist', async () => {
    const outside = join(root, 'static');
    const { ask, logs } = await at(outside, writeFiles({ [`.${outside}/index.html`]: 'inside' }));
    expect((await ask('/')).text).toBe('home');
    expect(logs).toMatchObject([{ code: 'INVALID_VALUE', msg: expect.stringContaining(`file:${outside}`) }]);
  });

  it('is read the same way for views and messages', async () => {
    const files = { 'pages/hello.eta': '<%= it.t("hello") %>', 'texts/shop.properties': 'hello=Good day' };
    const properties = { 'web.view.prefix': '/pages/', 'web.messages.basename': '/texts/shop' };
    const { ask } = await serve([route('/', () => new ModelAndView('hello'))], properties, { root: writeFiles(files) });
    expect((await ask('/')).text).toBe('Good day');
  });
});

it('never serves configuration', async () => {
  const hidden = {
    'application.properties': '',
    'application-prod.YML': '',
    'old/application.yaml': '',
    'shop.properties': 'beans.xml=beans.xml',
    'shop-prod.properties': '',
    'shop-eu.yaml': '',
    'beans.xml': '<beans><context:property-placeholder location="db.properties"/></beans>',
    'db.properties': '',
  };
  const folder = writeFiles({ ...hidden, 'openapi.yml': '', 'application.js': '' });
  symlinkSync(join(folder, 'db.properties'), join(folder, 'link.txt'));
  const { ask } = await serve([], { 'web.static.location': '.' }, { root: folder, config: 'shop.properties' });
  const paths = [...Object.keys(hidden), 'link.txt', 'db%2Eproperties', 'openapi.yml', 'application.js'];
  const answers = await Promise.all(paths.map(async (path) => [path, (await ask(`/${path}`)).status]));
  expect(answers.filter(([, status]) => status !== 404).flat()).toEqual(['openapi.yml', 200, 'application.js', 200]);
});
