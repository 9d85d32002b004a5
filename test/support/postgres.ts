import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const DEBIAN = '/usr/lib/postgresql';

/** Starts a PostgreSQL of its own on a free loopback port. */
export async function startPostgres() {
  const probe = createServer().listen(0, '127.0.0.1');
  await new Promise((resolve) => probe.once('listening', resolve));
  const { port } = probe.address() as AddressInfo;
  await new Promise((resolve) => probe.close(resolve));

  const folder = mkdtempSync(join(tmpdir(), 'mini-postgres-'));
  chmodSync(folder, 0o777);
  const data = join(folder, 'data');
  const bin = existsSync(DEBIAN) ? join(DEBIAN, readdirSync(DEBIAN).at(-1)!, 'bin') : '';
  // PostgreSQL refuses to run as root.
  const asUser = process.getuid?.() === 0 ? ['runuser', '-u', 'postgres', '--'] : [];
  const call = (tool, ...args) => {
    const [command, ...rest] = [...asUser, join(bin, tool), ...args];
    execFileSync(command, rest, { cwd: folder, stdio: 'pipe' });
  };
  call('initdb', '--auth=trust', '--username=postgres', '--encoding=UTF8', '--no-sync', data);
  call('pg_ctl', 'start', '-D', data, '-l', join(folder, 'log'), '-o', `-h 127.0.0.1 -p ${port} -k ${folder} -F`);
  return {
    url: `postgres://postgres@127.0.0.1:${port}/postgres`,
    stop() {
      call('pg_ctl', 'stop', '-D', data, '-m', 'immediate');
      rmSync(folder, { recursive: true });
    },
  };
}
