import assert from 'node:assert/strict';
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { temporaryFolder } from '../cases/disk.js';

const CONNECTIONS = 50;

/** The first two cores that this process may use: one for the server, and one for the load. */
function twoCores() {
  const list = /Cpus_allowed_list:\s*(\S+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1];
  const cores = list.split(',').flatMap((range) => {
    const [first, last = first] = range.split('-').map(Number);
    return Array.from({ length: last - first + 1 }, (_, index) => String(first + index));
  });
  assert(cores.length >= 2, 'The HTTP benchmark needs two cores.');
  return cores;
}

/** The flags that make wrk post a body. */
function posting(body) {
  const script = join(temporaryFolder(), 'post.lua');
  writeFileSync(
    script,
    `wrk.method = "POST"\nwrk.headers["Content-Type"] = "application/json"\nwrk.body = [[${body}]]`,
  );
  return ['-s', script];
}

/** Starts one of `servers/` in a process of its own, and checks that it gives `answer` at `path`. */
export async function startServer({ path, body, answer }, script, ...args) {
  const [serverCore, loadCore] = twoCores();
  const command = [process.execPath, '--expose-gc', join(import.meta.dirname, 'servers', script), ...args];
  const child = spawn('taskset', ['-c', serverCore, ...command], { stdio: ['ignore', 'inherit', 'inherit', 'ipc'] });
  const ended = once(child, 'exit').then(([code]) => assert.fail(`${script} ended with ${code}.`));
  const reply = async () =>
    (await Promise.race([once(child, 'message', { signal: AbortSignal.timeout(30_000) }), ended]))[0];
  const ask = (message) => (child.send(message), reply());
  const { port } = await reply();
  const url = `http://127.0.0.1:${port}${path}`;
  const request = body && { method: 'POST', headers: { 'content-type': 'application/json' }, body };
  const flags = ['-t1', `-c${CONNECTIONS}`, ...(body ? posting(body) : [])];

  async function checkAnswer() {
    const response = await fetch(url, { ...request, signal: AbortSignal.timeout(5000) });
    assert.equal(response.headers.get('content-type'), 'application/json; charset=utf-8');
    assert.equal(await response.text(), answer);
  }

  /** Every response must be a success, and must have passed the server's counter. */
  async function load(seconds) {
    const before = await ask({});
    const wrk = ['-c', loadCore, 'wrk', ...flags, `-d${seconds}s`, url];
    const { stdout } = await promisify(execFile)('taskset', wrk, { timeout: (seconds + 10) * 1000 });
    assert.doesNotMatch(stdout, /Non-2xx|Socket errors/);
    const requests = Number(/(\d+) requests in/.exec(stdout)[1]);
    const counted = (await ask({})).count - before.count;
    assert(counted >= requests && counted <= requests + CONNECTIONS, `${script} counted ${counted} of ${requests}.`);
    await checkAnswer();
    return { requests, perSecond: Number(/Requests\/sec:\s*([\d.]+)/.exec(stdout)[1]) };
  }

  return {
    load,
    heap: async () => (await ask({ collect: true })).heap,
    stop: () => (child.kill(), once(child, 'exit')),
  };
}
