// node docs/top.js, after `npx tsc -b examples/shop`: draws top.svg from what `mini top` really prints for a busy shop.
import { execFile, spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { promisify, stripVTControlCharacters } from 'node:util';
import { drawTerminal } from './terminal-picture.js';

const repository = join(import.meta.dirname, '..');
const preload = (code) => ['--import', `data:text/javascript,${encodeURIComponent(code)}`];

/** The slow method of the hunt in running-process.md. */
const SLOW_INSERT = `
  import { OrderRepository } from '${new URL('../examples/shop/dist/shop/data/order-repository.js', import.meta.url)}';
  const { insert } = OrderRepository.prototype;
  OrderRepository.prototype.insert = async function (lines) {
    await new Promise((resolve) => setTimeout(resolve, 150));
    return insert.call(this, lines);
  };`;
const TERMINAL = 'Object.assign(process.stdout, { isTTY: true, columns: 100, rows: 10 });';

const shop = spawn(process.execPath, [...preload(SLOW_INSERT), 'examples/shop/dist/main.js'], {
  cwd: repository,
  env: { SERVER_PORT: '0' },
  stdio: ['ignore', 'pipe', 'inherit'],
});
const url = await new Promise((resolve) => {
  createInterface(shop.stdout).on('line', (line) => {
    const [, address] = /^Listening on (.*)/.exec(JSON.parse(line).msg) ?? [];
    if (address) resolve(address);
  });
});

const form = new URLSearchParams({ password: 'banana' });
const login = await fetch(`${url}/login`, { method: 'POST', body: form, redirect: 'manual' });
const headers = { cookie: login.headers.get('set-cookie').split(';')[0], 'content-type': 'application/json' };
const send = async (method, path, body) =>
  (await fetch(url + path, { method, headers, body: JSON.stringify(body) })).text();
await send('PATCH', '/api/fruits/1', { delivered: 1000 });

const command = ['packages/core/bin/mini.js', 'top', '--for', '10s', '--pid', String(shop.pid)];
const top = promisify(execFile)(process.execPath, [...preload(TERMINAL), ...command], { cwd: repository, env: {} });
while (top.child.exitCode === null) {
  await send('POST', '/api/orders', { quantities: { 1: 1 } });
  for (let id = 1; id <= 7; id++) await Promise.all([send('GET', '/'), send('GET', `/api/fruits/${id}`)]);
}
shop.kill();

const lastFrame = (await top).stdout.split('\u001B[J').at(-1);
drawTerminal('top.svg', `$ npx mini top\n${lastFrame}`);
console.log(stripVTControlCharacters(lastFrame));
