import { Logger } from '@mini/core';
import axios from 'axios';
import { drizzle } from 'drizzle-orm/node-postgres';
import { pgTable, text } from 'drizzle-orm/pg-core';
import { Redis } from 'ioredis';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import pg from 'pg';
import { fetch, request } from 'undici';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { start } from '../support/context.js';
import { writeFiles } from '../support/disk.js';
import { startPostgres } from '../support/postgres.js';

// Every secret here starts with "hunter".

class Client {
  async call(work, _given?) {
    return work();
  }
}

/** The log of one call, and of its error as the application itself would log that. */
async function logOf(work: () => unknown, given?: unknown) {
  const file = join(writeFiles({}), 'log');
  const properties = { 'logging.file': file, 'aspect.log.pointcut': 'within(Client)', 'aspect.log.use': 'logging' };
  const context = await start({ beans: [Client], properties });
  await context
    .getBean(Client)
    .call(work, given)
    .catch((err) => context.getBean(Logger).error(err));
  const log = readFileSync(file, 'utf8');
  expect(log.match(/.{0,60}hunter.{0,20}/g)).toBeNull();
  expect(log).not.toContain(btoa('ada:hunter-basic'));
  return JSON.parse(log.split('\n')[0]!);
}

async function listen(handler?) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return { server, port: (server.address() as AddressInfo).port };
}

describe('HTTP clients', () => {
  const headers = { authorization: 'Bearer hunter-token', cookie: 'id=hunter-cookie', 'x-api-key': 'hunter-key' };
  async function upstream() {
    const { server, port } = await listen((incoming, response) => {
      if (incoming.url!.startsWith('/cut')) return void incoming.socket.destroy();
      response.writeHead(403, { 'set-cookie': 'id=hunter-new', 'content-type': 'application/json' });
      response.end('{"reason":"locked","refresh_token":"hunter-refresh"}');
    });
    onTestFinished(() => server.close().closeAllConnections());
    return `http://127.0.0.1:${port}`;
  }

  it.each(['http', 'fetch'] as const)('axios over %s', async (adapter) => {
    const url = await upstream();
    const options = { adapter, headers, proxy: false as const, params: { access_token: 'hunter-query' } };
    const refused = await logOf(() => axios.post(`${url}/in?api_key=hunter-url`, { password: 'hunter-body' }, options));
    expect(refused.err).toMatchObject({ code: 'ERR_BAD_REQUEST', response: { data: { reason: 'locked' } } });

    const auth = { username: 'ada', password: 'hunter-basic' };
    const form = new URLSearchParams({ client_secret: 'hunter-form' });
    await logOf(() => axios.post(`${url}/cut`, form, { adapter, auth, proxy: false }));
    await logOf(() => axios.get(url, { ...options, validateStatus: null }));
  });

  it('undici', async () => {
    const url = await upstream();
    const options = { headers: Object.entries(headers).flat() };
    expect((await logOf(() => request(url, options), options)).result.statusCode).toBe(403);
    await logOf(() => fetch(url, { headers }));
    await logOf(() => fetch(url.replace('//', '//ada:hunter-basic@')));
    const cut = await logOf(() => fetch(`${url}/cut`, { headers }));
    expect(cut.err).toMatchObject({ message: 'fetch failed', cause: { code: expect.stringMatching(/SOCKET|RESET/) } });
  });
});

describe('PostgreSQL', () => {
  let postgres: Awaited<ReturnType<typeof startPostgres>>;
  let pool: pg.Pool;
  beforeAll(async () => {
    postgres = await startPostgres();
    pool = new pg.Pool({ connectionString: postgres.url.replace('@', ':hunter-url@') });
    await pool.query(`create table users (email text not null, password_hash text, api_token text unique)`);
    await pool.query(`insert into users values ('ada@example.com', '', 'hunter-taken')`);
  });
  afterAll(async () => {
    await pool.end();
    postgres.stop();
  });

  it('pg', async () => {
    const taken = await logOf(() => pool.query(`insert into users values ('b', '', $1)`, ['hunter-taken']), pool);
    expect(taken.err).toMatchObject({ type: 'DatabaseError', code: '23505', constraint: 'users_api_token_key' });

    // PostgreSQL cuts each value of the row that it quotes.
    const passwordHash = `hunter${'0123456789'.repeat(9)}`;
    const row = await logOf(() => pool.query('insert into users values (null, $1)', [passwordHash]), { passwordHash });
    expect(row.err.detail).toBe('Failing row contains (null, ***..., null).');

    const client = await pool.connect();
    await logOf(() => client).finally(() => client.release());
  });

  it('Drizzle', async () => {
    const users = pgTable('users', { email: text(), passwordHash: text('password_hash'), apiToken: text('api_token') });
    const db = drizzle(pool);
    const row = { email: 'bob@example.com', passwordHash: `hunter"\\'hash`, apiToken: 'hunter-taken' };
    const { err } = await logOf(() => db.insert(users).values(row), row);
    expect(err).toMatchObject({ params: ['bob@example.com', '***', '***'], cause: { code: '23505' } });
    expect(err.message).toContain('insert into "users" ("email", "password_hash", "api_token") values ($1, $2, $3)');
    await logOf(() => db.select().from(users), db);
  });
});

it('ioredis', async () => {
  const { server, port } = await listen();
  await once(server.close(), 'close');
  const args = ['--bind', '127.0.0.1', '--port', `${port}`, '--save', '', '--requirepass', 'hunter-right'];
  const child = spawn('redis-server', args, { cwd: writeFiles({}) });
  onTestFinished(() => void child.kill('SIGKILL'));
  let output = '';
  child.stdout.on('data', (chunk) => (output += chunk));
  await vi.waitUntil(() => output.includes('Ready to accept'), { timeout: 20_000 });

  const redis = new Redis(`redis://:hunter-right@127.0.0.1:${port}`);
  onTestFinished(() => redis.disconnect());
  const { err } = await logOf(() => redis.auth('default', 'hunter-wrong'), redis);
  expect(err).toMatchObject({ message: expect.stringContaining('WRONGPASS'), command: { name: 'auth' } });
  await logOf(() => redis.call('hello', '3', 'AUTH', 'default', 'hunter-wrong'));

  const refused = new Redis({ host: '127.0.0.1', port, password: 'hunter-wrong', retryStrategy: () => null });
  onTestFinished(() => refused.disconnect());
  const [error] = await once(
    refused.on('error', () => {}),
    'error',
  );
  await logOf(() => Promise.reject(error));
});
