import { ModelAttribute, MultipartFile, PostMapping, RequestParam, RestController } from '@mini/web';
import fc from 'fast-check';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync, type ReadStream } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { writeFiles } from '../support/disk.js';
import { gate, route, serve } from './server.js';

const TYPE = 'multipart/form-data; boundary=B';
const part = (disposition: string, content: string) =>
  `--B\r\nContent-Disposition: form-data; ${disposition}\r\n\r\n${content}\r\n`;
const file = (content: string, filename = 'a.txt') => part(`name="file"; filename="${filename}"`, content);
const multipart = (body: string | Buffer, type = TYPE) => ({ body, headers: { 'content-type': type } });
const END = '--B--\r\n';

async function uploads(beans: any[], properties = {}) {
  const folder = writeFiles({});
  const app = await serve(beans, { 'web.upload.location': folder, ...properties });
  return { ...app, leftOver: () => readdirSync(folder) };
}
const names = route({ path: '/', args: [RequestParam('file', { type: [MultipartFile], default: [] })] }, (files) =>
  files.map((each: MultipartFile) => each.originalFilename),
);

describe('uploads', () => {
  it('hands over files and fields, and deletes the files afterwards', async () => {
    const kept = writeFiles({});
    @RestController()
    class Photos {
      @PostMapping()
      async upload(photo: MultipartFile, @RequestParam() year: number) {
        await photo.transferTo(join(kept, photo.originalFilename));
        return { photo, year };
      }
    }
    const { url, leftOver } = await uploads([Photos]);
    const bytes = randomBytes(3_000_000);
    const body = new FormData();
    body.set('photo', new Blob([bytes], { type: 'image/png' }), '张三.png');
    body.set('year', '1999');

    expect(await (await fetch(url, { method: 'POST', body })).json()).toEqual({
      photo: { name: 'photo', originalFilename: '张三.png', contentType: 'image/png', size: bytes.length },
      year: 1999,
    });
    expect(readFileSync(join(kept, '张三.png')).equals(bytes)).toBe(true);
    await expect.poll(leftOver).toEqual([]);
  });

  it('keeps folders out of a name, and takes an empty input for no file', async () => {
    const { ask } = await uploads([names]);
    const encoded = part(`name="file"; filename*=UTF-8''..%2F..%2Fc%00d`, 'x');
    const body = file('x', '../../a') + file('x', '..\\\\..\\\\b') + encoded + file('x', '..') + file('', '') + END;
    expect((await ask('/', multipart(body))).json).toEqual(['a', 'b', 'cd', 'file']);
  });

  it('puts files in a form, and decodes its text as declared', async () => {
    const schema = z.object({ name: z.string(), file: z.instanceof(MultipartFile) });
    const handle = async ({ name, file: sent }) => name + (await sent.text());
    const { ask } = await uploads([route({ path: '/', args: [ModelAttribute(schema)] }, handle)]);
    const body = Buffer.from(part('name="name"', '\xd5\xc5') + file('!') + END, 'latin1');
    expect((await ask('/', multipart(body, `${TYPE}; charset=gbk`))).text).toBe('张!');
    expect((await ask('/', multipart(body))).json).toMatchObject({ status: 400, parameter: 'name' });
  });

  it('takes thousands of small files', async () => {
    const { ask } = await uploads([names]);
    expect((await ask('/', multipart(file('x').repeat(1500) + END))).json).toHaveLength(1500);
  });

  it.each([
    ['web.max-upload-size', 413, file('x'.repeat(100_001))],
    ['web.max-upload-size', 413, file('x'.repeat(60_000)).repeat(2)],
    ['web.max-body-size', 413, file('x') + part('name="a"', 'x'.repeat(60_000)).repeat(2)],
    ['web.max-fields', 400, file('x').repeat(6)],
  ])('refuses what passes %s, and leaves no file', async (key, status, body) => {
    const limits = { 'web.max-upload-size': 100_000, 'web.max-body-size': 100_000, 'web.max-fields': 5 };
    const { ask, leftOver } = await uploads([names], limits);
    const { json } = await ask('/', multipart(body + END));
    expect(json).toMatchObject({ status, detail: expect.stringContaining(key) });
    expect(leftOver()).toEqual([]);
    expect((await ask('/', multipart(file('x'.repeat(100_000)) + END))).status).toBe(200);
  });

  it('answers a body that is cut or damaged anywhere, and leaves no file', async () => {
    const { ask, leftOver, logs } = await uploads([names]);
    const whole = file('first') + part('name="a"', 'text') + part('x="y"', 'z') + file('y'.repeat(20)) + END;
    const position = fc.nat(whole.length);
    const filler = fc.constantFrom('', '\r\n', '\r\n--B', '\r\n--B\r\n', '--', 'x'.repeat(200_000));
    const property = fc.asyncProperty(position, position, filler, async (cut, resume, text) => {
      expect([200, 400]).toContain(
        (await ask('/', multipart(whole.slice(0, cut) + text + whole.slice(resume)))).status,
      );
    });
    await fc.assert(property, { seed: 1, numRuns: 150, timeout: 3000, endOnFailure: true });
    expect((await ask('/', multipart(whole.slice(0, -20)))).json.detail).toContain('malformed');
    expect((await ask('/', multipart(whole, 'multipart/form-data'))).json.detail).toContain('Boundary not found');
    await expect.poll(leftOver).toEqual([]);
    expect(logs).toEqual([]);
  });

  it('closes the streams on a file that nothing reads, and lets the others finish', async () => {
    let unread: ReadStream;
    let copy: PassThrough;
    const handle = async (sent: MultipartFile) => {
      unread = sent.stream();
      await once((copy = sent.stream().pipe(new PassThrough())), 'readable');
    };
    const { ask, leftOver } = await uploads([
      route({ path: '/', args: [RequestParam('file', { type: MultipartFile })] }, handle),
    ]);
    await ask('/', multipart(file('x'.repeat(500_000)) + END));
    await expect.poll(leftOver).toEqual([]);
    await expect.poll(() => unread.closed).toBe(true);
    expect(Buffer.concat(await copy!.toArray())).toHaveLength(500_000);
  });

  it('deletes the files of a handler that outlasts the shutdown', async () => {
    const reached = gate();
    const stuck = route(
      { path: '/', args: [RequestParam('file', { type: MultipartFile })] },
      () => new Promise(reached.open),
    );
    const { ask, close, leftOver } = await uploads([stuck], { 'server.shutdown-timeout': '10ms' });
    const answer = ask('/', multipart(file('x') + END)).catch((error) => error.code);
    await reached.opened;
    await close();
    expect([leftOver(), await answer]).toEqual([[], 'ECONNRESET']);
  });

  it('deletes the files when the client hangs up, or the handler throws', async () => {
    const failing = route({ path: '/fail', args: [RequestParam('file', { type: MultipartFile })] }, () => {
      throw new Error('no');
    });
    const { ask, port, leftOver } = await uploads([names, failing]);
    const socket = connect(port, '127.0.0.1');
    socket.write(
      `POST / HTTP/1.1\r\nHost: a\r\nContent-Type: ${TYPE}\r\nContent-Length: 9999999\r\n\r\n${file('x'.repeat(99_999))}`,
    );
    await expect.poll(leftOver).toHaveLength(1);
    socket.destroy();
    await expect.poll(leftOver).toEqual([]);

    expect((await ask('/fail', multipart(file('x') + END))).status).toBe(500);
    await expect.poll(leftOver).toEqual([]);
  });
});

it.each([1.01, 1.3, 1.6, 1.9, 2.5])('answers 413 for an upload of %d times its limit', async (times) => {
  const { url, leftOver } = await uploads([names], { 'web.max-upload-size': '1MB' });
  const body = new FormData();
  body.set('file', new Blob([new Uint8Array(Math.round(times * 2 ** 20))]), 'large.png');
  expect((await fetch(url, { method: 'POST', body })).status).toBe(413);
  expect(leftOver()).toEqual([]);
});
