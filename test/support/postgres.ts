import { execFile, execFileSync } from 'node:child_process';
import { chmodSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { connect, createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

const DEBIAN = '/usr/lib/postgresql';

/** Passes connections on to a server, and can break one between a COMMIT and its answer. */
export async function startRelay(url: string) {
  let losesCommit = false;
  const relay = createServer((client) => {
    const server = connect(Number(new URL(url).port), '127.0.0.1');
    let isCommitting = false;
    client.on('data', (data) => {
      if (losesCommit && /\bcommit\b/i.test(data.toString())) [isCommitting, losesCommit] = [true, false];
      server.write(data);
    });
    server.on('data', (data) => (isCommitting ? client.destroy() : client.write(data)));
    client.on('error', () => {}).on('close', () => server.destroy());
    server.on('error', () => {}).on('close', () => client.destroy());
  });
  await new Promise<void>((resolve) => relay.listen(0, '127.0.0.1', resolve));
  return {
    url: Object.assign(new URL(url), { port: (relay.address() as AddressInfo).port }).href,
    loseNextCommit: () => void (losesCommit = true),
    stop: () => void relay.close(),
  };
}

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
    /** With "immediate" it is as if the server had crashed. */
    async restart(mode: 'fast' | 'immediate') {
      const [command, ...rest] = [...asUser, join(bin, 'pg_ctl'), 'restart', '-D', data, '-l', 'log', '-m', mode];
      await promisify(execFile)(command!, rest, { cwd: folder });
    },
    stop() {
      call('pg_ctl', 'stop', '-D', data, '-m', 'immediate');
      rmSync(folder, { recursive: true });
    },
  };
}
