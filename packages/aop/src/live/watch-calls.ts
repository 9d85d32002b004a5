import type { Setup } from '@mini/core';
import { AsyncLocalStorage } from 'node:async_hooks';
import { hostname } from 'node:os';
import type { LiveRequest } from '../../../internal/live-channel.js';
import { getOrCreate } from '../../../internal/memoize.js';
import type { FollowedRequest } from '../../../internal/request-ids.js';
import { followRequests } from '../aspects/observability/follow-requests.js';
import { CallDepth, type OpenCall } from '../aspects/observability/logging/call-depth.js';
import { logCalls, type CallLog } from '../aspects/observability/logging/log-calls.js';
import { silentHost } from '../aspects/observability/observer.js';
import type { Client } from './client.js';
import type { LiveSource, Probe } from './watchable.js';

const INFO = 30;
const WARN = 40;

/** Sends the logging aspect's records of the calls to `mini watch`, and calls `onLimit` after the last one. */
export function watchCalls(
  { slowerThanMs, limit = Infinity }: LiveRequest,
  sources: readonly LiveSource[],
  client: Client,
  onLimit: () => void,
): Probe {
  const options = { args: true, result: true, tree: true, slowerThan: slowerThanMs };
  const secretNames = sources.flatMap(({ setup }) => redactedNames(setup));
  // The shared `AsyncStore` cannot be switched off again, and would slow every promise long after the watch.
  const openCalls = new AsyncLocalStorage<OpenCall | undefined>();
  const requests = new AsyncLocalStorage<FollowedRequest>();
  const stopFollowing = followRequests(requests);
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
    masker: setup.masker.with(secretNames),
    depth,
    copiesEarly: true,
    taken() {
      // A call whose record would only be dropped is counted without the cost of a copy.
      if (slowerThanMs !== undefined || !client.isBehind) return 'all';
      dropped++;
      return 'none';
    },
    write(record, msg, event) {
      if (client.isBehind) {
        if (event !== 'started') dropped++;
        return;
      }
      reportDropped();
      record.addTrusted('requestId', setup.requests.id ?? requests.getStore()?.id);
      const level = event === 'threw' ? WARN : INFO;
      client.send({ type: 'record', record: { level, time: Date.now(), ...origin, ...record.fields(), msg } });
      if (event === 'started') return;
      sent++;
      if (sent >= limit) onLimit();
    },
  });

  return {
    advise(method, setup) {
      const log = getOrCreate(logs, setup, () => createLog(setup));
      return logCalls(method, options, log);
    },
    close() {
      reportDropped();
      stopFollowing();
      openCalls.disable();
      requests.disable();
    },
  };
}

/** A name that any context or aspect masks is a secret's, whichever method it turns up in. */
function redactedNames({ settings }: Setup): string[] {
  const prefixes = ['logging', ...settings.groupsUnder('aspect', 'redact').map((name) => `aspect.${name}`)];
  return prefixes.flatMap((prefix) => settings.get(`${prefix}.redact`, Array) ?? []);
}
