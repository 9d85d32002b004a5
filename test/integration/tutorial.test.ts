import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, it, vi } from 'vitest';
import { repository, run, writeFiles } from '../support/disk.js';
import { blocksOf, readPage } from '../support/samples.js';

const { devDependencies } = JSON.parse(readPage('package.json'));
const root = writeFiles({}, tmpdir());
const packed = writeFiles({}, tmpdir());

async function shell(command, cwd = root) {
  const outcome = await run('bash', ['-c', command], cwd, { npm_config_prefer_offline: 'true' });
  expect(outcome, command).toMatchObject({ status: 0 });
  return outcome.stdout;
}

/** Installs the tarballs that were just packed, and the versions of the other packages that this repository tests. */
function pinned(command) {
  if (!command.startsWith('npm install')) return command;
  const words = command.replace('/path/to/mini', packed).split(' ');
  return words.map((word) => (word in devDependencies ? `${word}@${devDependencies[word]}` : word)).join(' ');
}

/** Runs the commands of a console block against `npm run dev`, checks their output, and gives what the server logged. */
async function converse(text) {
  const server = spawn('npm', ['run', 'dev'], { cwd: root, detached: true, env: { ...process.env, SERVER_PORT: '0' } });
  let log = '';
  for (const stream of [server.stdout, server.stderr]) stream.on('data', (chunk) => (log += chunk));
  try {
    const [url] = await vi.waitFor(() => /http:\/\/127\.0\.0\.1:\d+/.exec(log) ?? expect.fail(log), 90_000);
    for (const [, command, answer] of text.matchAll(/^\$ (.*)\n(.*)/gm)) {
      expect(await shell(command.replace('http://127.0.0.1:8080', url))).toBe(answer);
    }
  } finally {
    process.kill(-server.pid!);
    await once(server, 'close');
  }
  return log;
}

const withoutWhatVaries = (log) => log.replace(/^[\d:]{8} (\w+ +)\w{8}/gm, '$1').replace(/[\d.]+ ms/g, 'ms');

it('can be followed step by step, from an empty folder', async () => {
  await shell(`npm pack --workspaces --pack-destination ${packed}`, repository);
  let log = '';
  for (const { language, text } of blocksOf('docs/tutorial.md')) {
    if (language === 'sh') {
      for (const command of text.trim().split('\n')) await shell(pinned(command));
    } else if (language === 'console') {
      log = await converse(text);
    } else if (language === 'log') {
      expect(withoutWhatVaries(log)).toContain(withoutWhatVaries(text));
    } else {
      const [, path, atTheEnd] = /^(?:\/\/|#) ([\w/.-]+)(, at the end)?\n/.exec(text)!;
      mkdirSync(dirname(join(root, path!)), { recursive: true });
      (atTheEnd ? appendFileSync : writeFileSync)(join(root, path!), text);
    }
  }
  expect(log).not.toBe('');
}, 600_000);
