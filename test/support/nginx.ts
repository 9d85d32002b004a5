import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { vi } from 'vitest';

// Debian keeps nginx where only root's PATH looks.
const env = { PATH: `${process.env.PATH}${delimiter}/usr/sbin` };

export async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await new Promise((resolve) => probe.close(resolve));
  return port;
}

/**
 * Starts nginx with `http` as the inside of its http block, and waits until `port` takes connections.
 * The block may name cert.pem and key.pem, a certificate for 127.0.0.1 that is given back as `ca`.
 */
export async function startNginx(port: number, http: string) {
  const folder = mkdtempSync(join(tmpdir(), 'mini-nginx-'));
  // Started by root, its workers run as nobody.
  chmodSync(folder, 0o755);
  const request =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -keyout key.pem -out cert.pem ' +
    '-subj /CN=127.0.0.1 -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', request.split(' '), { cwd: folder, stdio: 'pipe' });
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`);
  const configure = (block: string) =>
    writeFileSync(
      join(folder, 'nginx.conf'),
      `daemon off; pid nginx.pid; error_log stderr; events {} http { access_log off; ${temporary.join(' ')}\n${block} }`,
    );

  configure(http);
  const child = spawn('nginx', ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'], { env });
  let errors = '';
  child.stderr.on('data', (chunk) => (errors += chunk));
  await once(child, 'spawn');
  const closed = once(child, 'close');
  const stop = async () => {
    child.kill();
    await closed;
    rmSync(folder, { recursive: true });
  };
  const isListening = async () => {
    const socket = connect(port, '127.0.0.1');
    await once(socket, 'connect');
    socket.destroy();
  };
  await vi.waitFor(isListening, 10_000).catch(async () => {
    await stop();
    throw new Error(`nginx did not start: ${errors}`);
  });

  return {
    ca: readFileSync(join(folder, 'cert.pem')),
    errors: () => errors,
    reload(block: string) {
      configure(block);
      child.kill('SIGHUP');
    },
    stop,
  };
}
