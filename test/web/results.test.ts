import { Controller, Model, PathVariable, RedirectAttributes, RequestParam, ResponseEntity } from '@mini/web';
import { EventEmitter, once } from 'node:events';
import { createReadStream } from 'node:fs';
import { get, ServerResponse } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { describe, expect, it, vi } from 'vitest';
import { writeFiles } from '../support/disk.js';
import { form, gate, route, serve } from './server.js';

const JSON_TYPE = 'application/json; charset=utf-8';
const BINARY = 'application/octet-stream';
async function* letters() {
  yield* ['a', 'b'];
}

describe('bodies', () => {
  it.each<[string, () => unknown, string | undefined, string]>([
    ['text', () => 'redirect:/é', 'text/plain; charset=utf-8', 'redirect:/é'],
    ['false', () => false, JSON_TYPE, 'false'],
    ['a bigint', () => ({ id: 1n }), JSON_TYPE, '{"id":"1"}'],
    ['nothing', () => null, undefined, ''],
    ['a thenable', () => ({ then: (resolve) => resolve([1]) }), JSON_TYPE, '[1]'],
    ['bytes', async () => Buffer.from('ab'), BINARY, 'ab'],
    ['a blob', () => new Blob(['ab'], { type: 'image/png' }), 'image/png', 'ab'],
    ['a stream', () => Readable.from(['a', 'b']), BINARY, 'ab'],
    ['a web stream', () => new Blob(['ab']).stream(), BINARY, 'ab'],
    ['a generator', () => ResponseEntity.ok(letters()).contentType('text/event-stream'), 'text/event-stream', 'ab'],
    ['no content', () => ResponseEntity.noContent().body('ignored'), undefined, ''],
  ])('writes %s', async (_, handle, type, text) => {
    const answer = await (await serve([route('/', handle)])).ask('/');
    expect([answer.status < 300, answer.headers['content-type'], answer.text]).toEqual([true, type, text]);
  });

  it('answers 406 to a client that takes no JSON', async () => {
    const { ask } = await serve([route('/', () => ({}))]);
    expect((await ask('/', { headers: { accept: 'application/xml' } })).status).toBe(406);
    expect((await ask('/', { headers: { accept: 'text/html, */*;q=0.8' } })).status).toBe(200);
  });

  it.each([
    ['application/json;q=0, */*', 406],
    ['text/html, */*;q=0.0', 406],
    ['application/x-ndjson', 406],
    ['text/html;q=0, application/json', 200],
    ['text/html, */*;q=0.01', 200],
    ['application/vnd.api+json', 200],
  ])('answers data for Accept: %s with %i', async (accept, status) => {
    const { ask } = await serve([route('/', () => ({}))]);
    expect((await ask('/', { headers: { accept } })).status).toBe(status);
  });

  it('frames an entity itself, whatever headers were copied into it', async () => {
    const { ask } = await serve([route('/', () => ResponseEntity.ok('hi').header('Transfer-Encoding', 'chunked'))]);
    expect((await ask('/')).text).toBe('hi');
  });

  it('adds up the values of a header, without changing a shared entity', async () => {
    const base = ResponseEntity.created('/é').header('Set-Cookie', 'a=1');
    const { ask } = await serve([route('/', () => base.header('set-cookie', 'b=2'))]);
    await ask('/');
    expect(await ask('/')).toMatchObject({
      status: 201,
      headers: { location: '/%C3%A9', 'set-cookie': ['a=1', 'b=2'] },
    });
  });

  it("keeps a download's name as text", async () => {
    const { ask } = await serve([route('/', () => ResponseEntity.ok('x').attachment('é"\r\nX: ../1.txt'))]);
    expect((await ask('/')).headers['content-disposition']).toBe(
      `attachment; filename="____X: .._1.txt"; filename*=UTF-8''%C3%A9%22__X%3A%20.._1.txt`,
    );
  });

  it.each<[string, (response: ServerResponse) => unknown, number, string]>([
    ['ends', (response) => response.end('own'), 200, 'own'],
    ['pipes to', (response) => void Readable.from(letters()).pipe(response), 200, 'ab'],
    [
      'begins, and later ends',
      (response) => void response.write('a', () => setImmediate(() => response.end('b'))),
      200,
      'ab',
    ],
    ['only sets the status of', (response) => void (response.statusCode = 204), 204, ''],
  ])('leaves the response to a handler that %s it', async (_, handle, status, text) => {
    const { ask } = await serve([route({ path: '/', args: [ServerResponse] }, handle, Controller)]);
    expect(await ask('/')).toMatchObject({ status, text });
  });
});

describe('streams', () => {
  it('does not leave a client waiting when a handler begins the response and also returns a body', async () => {
    const { ask, logs } = await serve([
      route({ path: '/', args: [ServerResponse] }, (response) => response.writeHead(200) && 'body'),
    ]);
    await expect(ask('/')).rejects.toThrow('socket hang up');
    expect(logs[0].err.code).toBe('ERR_HTTP_HEADERS_SENT');
  });

  it('answers 500 for one that fails before its first byte', async () => {
    const missing = () => ResponseEntity.ok(createReadStream(new URL('no-such-file', import.meta.url))).attachment('a');
    const { ask, logs } = await serve([route('/', missing), route('/objects', () => Readable.from([{}]))]);
    const { status, headers } = await ask('/');
    expect([status, headers['content-disposition'], logs[0].err.code]).toEqual([500, undefined, 'ENOENT']);
    expect((await ask('/objects')).status).toBe(500);
  });

  it('breaks the connection for one that fails later', async () => {
    const source = new PassThrough();
    const { url, logs } = await serve([route('/', () => source)]);
    source.write('a');
    const response = await fetch(url);
    source.destroy(new Error('disk'));
    await expect(response.text()).rejects.toThrow('terminated');
    expect(logs).toMatchObject([{ err: { message: 'disk' } }]);
  });

  it('reads no faster than the client, and closes the source when the client hangs up', async () => {
    const source = new Readable({ read: () => source.push(Buffer.alloc(65_536)) });
    const { url, logs, close } = await serve([route('/', () => source)]);
    const [response] = await once(get(url), 'response');
    await expect.poll(() => source.isPaused()).toBe(true);
    response.destroy();
    await expect.poll(() => source.destroyed).toBe(true);
    await close();
    expect(logs).toEqual([]);
  });

  it('closes the sources of pipelined requests when the client hangs up before their turn', async () => {
    const sources = Array.from(
      { length: 13 },
      () =>
        new Readable({
          read() {
            this.push(Buffer.alloc(65_536));
          },
        }),
    );
    const unsent = [...sources];
    const hungUp = gate();
    const { port, logs, close } = await serve([
      route('/now', () => unsent.pop()),
      route('/late', () => hungUp.opened.then(() => unsent.pop())),
    ]);
    const socket = connect(port, '127.0.0.1');
    socket.write('GET /now HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(12) + 'GET /late HTTP/1.1\r\nHost: a\r\n\r\n');
    await expect.poll(() => unsent).toHaveLength(1);
    socket.destroy();
    const open = () => sources.filter(({ destroyed }) => !destroyed).length;
    await expect.poll(open).toBe(1);
    hungUp.open();
    await expect.poll(open).toBe(0);
    await close();
    expect(logs).toEqual([]);
  });

  it('sends pipelined streams whole and in order', async () => {
    const { port } = await serve([
      route('/a', () => Readable.from(['<a', '>'])),
      route('/b', () => Readable.from(['<b>'])),
    ]);
    const socket = connect(port, '127.0.0.1');
    socket.write('GET /a HTTP/1.1\r\nHost: a\r\n\r\nGET /b HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n');
    expect((await socket.toArray()).join('')).toMatch(/<a.*>.*200 OK.*<b>\r\n0\r\n\r\n$/s);
  });

  it("closes a stream that is not of Node's own class, and outlives its failure", async () => {
    const source = Object.assign(new EventEmitter(), { destroy: vi.fn(), async *[Symbol.asyncIterator]() {} });
    const { ask } = await serve([route('/', () => source)]);
    await ask('/', { method: 'HEAD' });
    await expect.poll(() => source.destroy).toHaveBeenCalled();
    expect(() => source.emit('error', new Error('late'))).not.toThrow();
  });

  it('closes a file that the handler piped, when the client hangs up', async () => {
    const source = createReadStream(join(writeFiles({ large: 'x'.repeat(30_000_000) }), 'large'));
    const { url } = await serve([route({ path: '/', args: [ServerResponse] }, (response) => source.pipe(response))]);
    const [response] = await once(get(url), 'response');
    response.destroy();
    await expect.poll(() => source.closed).toBe(true);
    expect(source.readableEnded).toBe(false);
  });

  it('outlives the failure of a piped file, and leaves it to a handler that listens', async () => {
    const missing = () => createReadStream(new URL('no-such-file', import.meta.url));
    const { ask, logs } = await serve([
      route({ path: '/', args: [ServerResponse] }, (response) => missing().pipe(response)),
      route({ path: '/own', args: [ServerResponse] }, (response) =>
        missing()
          .once('error', () => response.writeHead(404).end())
          .pipe(response),
      ),
    ]);
    await expect(ask('/')).rejects.toThrow('socket hang up');
    expect((await ask('/own')).status).toBe(404);
    expect(logs).toMatchObject([{ err: { code: 'ENOENT' } }]);
  });

  it('closes the source unread for HEAD', async () => {
    const source = new PassThrough();
    const { ask } = await serve([route('/', () => source)]);
    expect((await ask('/', { method: 'HEAD' })).status).toBe(200);
    await expect.poll(() => source.destroyed).toBe(true);
  });
});

describe('redirects and forwards', () => {
  it.each([
    ['/list', '/shop/list'],
    ['edit?a=1', '/shop/users/edit?a=1'],
    ['..', '/shop/'],
    ['?page=2', '/shop/users/a%20b?page=2'],
    ['/users/{id}/pets#top', '/shop/users/a%20b/pets#top'],
    ['//example.org/x', '/shop/example.org/x'],
    ['/\\example.org', '/shop/%5Cexample.org'],
    ['/é\r\nX: 1?q={x}%20%', '/shop/%C3%A9%0D%0AX:%201?q=%7Bx%7D%20%25'],
    ['https://example.org/a//b', 'https://example.org/a//b'],
  ])('redirects to %j under a context path', async (target, location) => {
    const { ask } = await serve([route('/users/{id}', () => `redirect:${target}`, Controller)], {
      'server.context-path': 'shop/',
    });
    expect(await ask('/shop/users/a%20b')).toMatchObject({ status: 302, headers: { location } });
    expect((await ask('/users/1')).status).toBe(404);
  });

  it('puts attributes in the path, or else in the query', async () => {
    const handle = (attributes: RedirectAttributes) => {
      attributes.addAllAttributes({ id: 'a/b', tag: ['x', 'y z'], none: undefined });
      return 'redirect:/{id}?k=1#f';
    };
    const { ask } = await serve([route({ path: '/', args: [RedirectAttributes] }, handle, Controller)]);
    expect((await ask('/')).headers.location).toBe('/a%2Fb?k=1&tag=x&tag=y%20z#f');
  });

  it('prefers an attribute to the path variable of the same name', async () => {
    const handle = (attributes: RedirectAttributes) => attributes.addAttribute('id', 8) && 'redirect:/users/{id}';
    const { ask } = await serve([route({ path: '/copy/{id}', args: [RedirectAttributes] }, handle, Controller)]);
    expect((await ask('/copy/7')).headers.location).toBe('/users/8');
  });

  it.each(['/a/to/7?n=2', 'to/7?n=2', '../a/./to/7?n=2'])(
    'forwards to %s with the form and the model',
    async (target) => {
      const from = (model: Model) => model.addAttribute('m', 3) && `forward:${target}`;
      const args = [PathVariable('id'), RequestParam('n'), RequestParam('q'), Model];
      const { ask } = await serve(
        [
          route({ path: '/a/from', args: [Model, RequestParam('q')] }, from, Controller),
          route({ path: '/a/to/{id}', method: 'POST', args }, (...values) => values),
        ],
        { 'server.context-path': '/shop' },
      );
      expect((await ask('/shop/a/from?n=1', form('q=x'))).json).toEqual(['7', '2', 'x', { m: 3 }]);
    },
  );

  it('stops a forward that goes round in a circle', async () => {
    const { ask, logs } = await serve([route('/', () => 'forward:/', Controller)]);
    expect((await ask('/')).status).toBe(500);
    expect(logs[0].err.message).toContain('forwarded more than 10 times');
  });
});
