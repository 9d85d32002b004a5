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

  it('give way to controllers, and keep their 404 and 405', async () => {
    const beans = [route('/app.css', () => 'mapped'), route({ path: '/post', method: 'POST' }, () => '')];
    const { ask } = await serve(beans, { 'web.static.location': join(root, 'static') });
    expect([(await ask('/')).text, (await ask('/app.css')).text]).toEqual(['home', 'mapped']);
    expect([(await ask('/post')).status, (await ask('/nowhere', { method: 'POST' })).status]).toEqual([405, 404]);
  });
});
