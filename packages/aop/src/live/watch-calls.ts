import type { Masker, Setup } from '@mini/core';
import { AsyncLocalStorage } from 'node:async_hooks';
import { hostname } from 'node:os';
import type { LiveRequest } from '../../../internal/live-channel.js';
import { getOrCreate } from '../../../internal/memoize.js';
import { followRequests } from '../aspects/observability/follow-requests.js';
import { CallDepth, type OpenCall } from '../aspects/observability/logging/call-depth.js';
import { logCalls, type CallLog } from '../aspects/observability/logging/log-calls.js';
import { silentHost } from '../aspects/observability/observer.js';
import type { Client } from './client.js';
import type { Probe } from './sessions.js';

const INFO = 30;
const WARN = 40;

/** Sends the logging aspect's records of the calls to `mini watch`, and calls `onLimit` after the last one. */
export function watchCalls(request: LiveRequest, client: Client, onLimit: () => void): Probe {
  const { isQuiet, slowerThanMs = Infinity, limit = Infinity } = request;
  const options = { args: true, result: true, tree: true, slowerThan: isQuiet ? slowerThanMs : undefined };
  // The shared `AsyncStore` cannot be switched off again, and would slow every promise long after the watch.
  const openCalls = new AsyncLocalStorage<OpenCall | undefined>();
  const requestIds = new AsyncLocalStorage<string>();
  const stopFollowing = followRequests(requestIds);
  const depth = new CallDepth(openCalls);
  const origin = { pid: process.pid, hostname: hostname() };
  const logs = new Map<Setup, CallLog>();
  let sent = 0;
  let dropped = 0;

  function reportDropped(): void {
    if (dropped > 0) client.send({ type: 'dropped', calls: dropped });
    dropped = 0;
  }

  const createLog = (setup: Setup): CallLog => ({
    host: silentHost(setup),
    masker: maskerOfAllAspects(setup),
    depth,
    taken() {
      if (isQuiet || !client.isBehind) return 'all';
      dropped++;
      return 'none';
    },
    write(record, msg, event) {
      const isEnd = event !== 'started';
      if (client.isBehind) {
        if (isEnd) dropped++;
        return;
      }
      reportDropped();
      record.addTrusted('requestId', setup.requests.id ?? requestIds.getStore());
      const level = event === 'threw' ? WARN : INFO;
      client.send({ type: 'record', record: { level, time: Date.now(), ...origin, ...record.fields(), msg } });
      if (isEnd) sent++;
      if (sent >= limit) onLimit();
    },
  });

  return {
    advise: (method, setup) =>
      logCalls(
        method,
        options,
        getOrCreate(logs, setup, () => createLog(setup)),
      ),
    close() {
      reportDropped();
      stopFollowing();
      openCalls.disable();
      requestIds.disable();
    },
  };
}

/** A name that any logging aspect masks is a secret's, whichever method it turns up in. */
function maskerOfAllAspects({ settings, masker }: Setup): Masker {
  const aspects = settings.groupsUnder('aspect', 'redact');
  return masker.with(aspects.flatMap((name) => settings.get(`aspect.${name}.redact`, Array) ?? []));
}
