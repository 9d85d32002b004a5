import cluster from 'node:cluster';
import { mkdirSync, rmSync } from 'node:fs';
import { createServer, type Server, type Socket } from 'node:net';
import { dirname, join } from 'node:path';
import { entryScript } from '../../../internal/entry-script.js';
import {
  faultOfFolder,
  LIVE_VERSION,
  liveFolder,
  MAX_REQUEST_LENGTH,
  NOT_ON_WINDOWS,
  type LiveRequest,
} from '../../../internal/live-channel.js';
import { messageOf, problem, type Fault } from '../../../internal/problems.js';
import { MAX_DELAY } from '../../../internal/timers.js';
import { Client } from './client.js';
import { endSessions, startSession } from './sessions.js';
import type { LiveSource } from './watchable.js';

/** The longest path that a Unix socket may have on macOS. Node 20 cuts a longer one in silence. */
const MAX_PATH_BYTES = 103;
const MAX_CONNECTIONS = 16;
const REQUEST_TIMEOUT_MS = 5000;
const USE_OTHER_FOLDER = 'Set TMPDIR to a short path that can be written, for both the application and the command.';

/** A process has one socket, which serves all of its live contexts. */
const sources = new Set<LiveSource>();
let server: Server | undefined;

/** Lets `mini watch` and `mini top` look into a context. Returns a function that ends this. */
export function goLive(source: LiveSource): () => void {
  const { setup } = source;
  sources.add(source);
  server ??= listen(({ message, remedy }) => {
    const place = setup.settings.placeOf('aop.live');
    setup.warn(problem('LISTEN_FAILED', place, `No command can look into this process: ${message}`, remedy));
  });
  return () => {
    sources.delete(source);
    if (sources.size > 0) endSessions();
    else closeServer();
  };
}

function listen(warn: (fault: Fault) => void): Server | undefined {
  const path = join(liveFolder(), `${process.pid}.sock`);
  const fault = makeRoomFor(path);
  if (fault) {
    warn(fault);
    return undefined;
  }
  process.on('exit', closeServer);
  const created = createServer({ allowHalfOpen: true }, readRequest);
  created.maxConnections = MAX_CONNECTIONS;
  created.on('error', (error) => warn({ message: `${error.message}.`, remedy: USE_OTHER_FOLDER }));
  // Without `exclusive`, a cluster's primary would listen in its worker's place.
  return created.listen({ path, exclusive: true }).unref();
}

/** Prepares the folder for a socket, or gives the reason why there can be none. */
function makeRoomFor(path: string): Fault | undefined {
  if (process.platform === 'win32') return NOT_ON_WINDOWS;
  if (Buffer.byteLength(path) > MAX_PATH_BYTES)
    return { message: `${path} is too long a path for a socket.`, remedy: USE_OTHER_FOLDER };
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    const fault = faultOfFolder(dirname(path));
    // A killed process that had the same id has left its socket.
    if (!fault) rmSync(path, { force: true });
    return fault;
  } catch (error) {
    return { message: `${messageOf(error)}.`, remedy: USE_OTHER_FOLDER };
  }
}

/** Closing the server removes its socket. */
function closeServer(): void {
  endSessions();
  process.off('exit', closeServer);
  server?.close();
  server = undefined;
}

function readRequest(socket: Socket): void {
  const client = new Client(socket);
  const title = (entryScript() ?? process.title) + (cluster.worker ? ` (worker ${cluster.worker.id})` : '');
  client.send({ type: 'hello', version: LIVE_VERSION, title });
  const refuse = (reason: string): void => client.end({ type: 'refused', reason });
  const timer = setTimeout(refuse, REQUEST_TIMEOUT_MS, 'No request came.').unref();
  let text = '';

  function onData(chunk: string): void {
    text += chunk;
    const end = text.indexOf('\n');
    if (end === -1 && text.length <= MAX_REQUEST_LENGTH) return;
    clearTimeout(timer);
    // A command sends nothing after its request, so a client that does is cut off.
    socket.off('data', onData).on('data', () => socket.destroy());
    const request = end !== -1 && end <= MAX_REQUEST_LENGTH ? parseRequest(text.slice(0, end)) : undefined;
    if (request) startSession(request, [...sources], client);
    else refuse(`A request is one line of JSON, of at most ${MAX_REQUEST_LENGTH} characters, as mini sends it.`);
  }

  socket.setEncoding('utf8').on('data', onData);
  socket.on('close', () => clearTimeout(timer));
}

function parseRequest(line: string): LiveRequest | undefined {
  let request: Partial<Record<keyof LiveRequest, unknown>> | null;
  try {
    request = JSON.parse(line) as typeof request;
  } catch {
    return undefined;
  }
  const { command, pointcut, forMs, limit, slowerThanMs } = request ?? {};
  const isValid =
    (command === 'watch' || command === 'top') &&
    typeof pointcut === 'string' &&
    [forMs, limit ?? 0, slowerThanMs ?? 0].every(
      (value) => typeof value === 'number' && value >= 0 && value <= MAX_DELAY,
    );
  return isValid ? (request as LiveRequest) : undefined;
}
