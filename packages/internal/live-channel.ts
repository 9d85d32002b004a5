// How `mini watch` and `mini top` talk to a process that has `aop.live`. Each process listens on `<pid>.sock` in the
// user's folder. A command sends one request, and the process sends messages. Each is one line of JSON. The command
// asks for an early end by closing its half of the connection.
import { lstatSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Fault } from './problems.js';

export const LIVE_VERSION = 1;
export const MAX_REQUEST_LENGTH = 16_384;

export interface LiveRequest {
  readonly command: 'watch' | 'top';
  readonly pointcut: string;
  readonly forMs: number;
  /** For `watch`: the number of calls after which it ends. */
  readonly limit?: number;
  /** For `watch`: a call that succeeds in less time is passed over. */
  readonly slowerThanMs?: number | undefined;
}

/** What `mini top` has measured of one method. */
export interface MethodFigures {
  readonly signature: string;
  count: number;
  errors: number;
  totalMs: number;
  ownMs: number;
  busyMs: number;
}

export interface Figures {
  /** Sorted by own time. The times take in the calls that are still open, and the counts do not. */
  readonly methods: readonly MethodFigures[];
  readonly openCalls: number;
  /** The signatures of the methods whose work runs only after they have returned. */
  readonly lazy: readonly string[];
  readonly elapsedMs: number;
}

export type LiveMessage =
  | { readonly type: 'hello'; readonly version: number; readonly title: string }
  | { readonly type: 'refused'; readonly reason: string }
  /** `unreached` has the signatures of the methods that match, but cannot be watched. */
  | { readonly type: 'attached'; readonly methods: number; readonly unreached: readonly string[] }
  | { readonly type: 'record'; readonly record: Record<string, unknown> }
  | { readonly type: 'dropped'; readonly calls: number }
  | ({ readonly type: 'figures' } & Figures)
  | { readonly type: 'ended'; readonly cause: EndCause };

export type EndCause = 'time' | 'limit' | 'interrupt' | 'closing';

export const NOT_ON_WINDOWS: Fault = {
  message: 'Windows has no Unix socket that only one user can open.',
  remedy: 'Run the application under Linux or macOS, or use slower-than and report in its properties.',
};

export function liveFolder(): string {
  return join(tmpdir(), `mini-${process.getuid?.()}`);
}

/** Why the folder, which must exist, is no safe place for the sockets. It is `undefined` if only this user can enter it. */
export function faultOfFolder(folder: string): Fault | undefined {
  const stats = lstatSync(folder);
  const remedy = 'Remove it, or set TMPDIR to another folder for both the application and the command.';
  if (!stats.isDirectory()) return { message: `${folder} is a link or a file, and not a folder.`, remedy };
  if (stats.uid !== process.getuid?.()) return { message: `${folder} belongs to another user.`, remedy };
  if ((stats.mode & 0o077) !== 0) return { message: `${folder} is open to other users.`, remedy };
  return undefined;
}
