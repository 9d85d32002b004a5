import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { freePort } from './nginx.js';

/** Starts a MariaDB of its own on a free loopback port. */
export async function startMariaDb() {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), 'mini-mariadb-'));
  // Debian puts the server in a folder that is only on root's path.
  const env = { ...process.env, PATH: `${process.env['PATH']}:/usr/sbin` };
  const options = ['--no-defaults', `--datadir=${folder}/data`, `--user=${userInfo().username}`];
  options.push('--innodb-log-file-size=8M', '--innodb-flush-log-at-trx-commit=0');
  execFileSync('mariadb-install-db', [...options, '--auth-root-authentication-method=normal'], { env, stdio: 'pipe' });
  const address = ['--bind-address=127.0.0.1', `--port=${port}`, `--socket=${folder}/socket`];
  const server = spawn('mariadbd', [...options, ...address], { env, stdio: ['ignore', 'ignore', 'pipe'] });
  const ended = once(server, 'exit');
  let log = '';
  await new Promise((resolve, reject) => {
    server.stderr.on('data', (text) => {
      log += text;
      if (log.includes('ready for connections')) resolve(log);
    });
    ended.then(() => reject(new Error(`MariaDB did not start:\n${log}`)), reject);
  });
  return {
    url: `mysql://root@127.0.0.1:${port}/test`,
    async stop() {
      server.kill('SIGKILL');
      await ended;
      rmSync(folder, { recursive: true });
    },
  };
}
