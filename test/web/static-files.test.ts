import { Interceptor, ModelAndView } from '@mini/web';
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
