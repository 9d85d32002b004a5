import type { Class, Setup } from '@mini/core';
import type { EndCause, LiveRequest } from '../../../internal/live-channel.js';
import { getOrCreate, lazy } from '../../../internal/memoize.js';
import { messageOf, type Fault } from '../../../internal/problems.js';
import { namedPointcuts } from '../declarations/from-properties.js';
import { PointcutLibrary } from '../pointcut/library.js';
import { match, type Verdict } from '../pointcut/match.js';
import { INSPECT_HINT, noMatch } from '../pointcut/near-misses.js';
import type { Client } from './client.js';
import { profileCalls } from './profile-calls.js';
import { watchCalls } from './watch-calls.js';
import type { LiveSource, Probe, Tap, Watchable } from './watchable.js';

/** A plain name in place of a pointcut stands for each method that has it in its signature. */
const NAME = /^[\p{L}\p{N}_$.-]+$/u;

interface Target {
  readonly watchable: Watchable;
  readonly setup: Setup;
  readonly verdict: Exclude<Verdict, false>;
}

interface Session {
  readonly taps: ReadonlyMap<Watchable, Tap>;
  end(cause: EndCause): void;
}

const sessions = new Set<Session>();
const undoSteps: (() => void)[] = [];

/** Attaches a command to the methods that it names, until its time is up or it leaves. */
export function startSession(request: LiveRequest, sources: readonly LiveSource[], client: Client): void {
  let session: Session | undefined;
  try {
    // The other sessions' wrappers must not be taken for the application's methods.
    detachAll();
    session = createSession(request, sources, client);
    sessions.add(session);
    const failed = attachAll();
    const unreached = [...session.taps.keys()].filter((each) => failed.has(each));
    const methods = session.taps.size - unreached.length;
    client.send({ type: 'attached', methods, unreached: unreached.map(({ candidate }) => candidate.signature) });
    if (methods === 0) session.end('interrupt');
  } catch (error) {
    client.end({ type: 'refused', reason: sources[0]?.setup.masker.text(messageOf(error)) ?? 'It is closing.' });
    if (session) session.end('interrupt');
    else attachAll();
  }
}

export function endSessions(): void {
  for (const session of sessions) session.end('closing');
}

function createSession(request: LiveRequest, sources: readonly LiveSource[], client: Client): Session {
  const targets = findTargets(request.pointcut, sources);
  const probe =
    request.command === 'top' ? profileCalls(client) : watchCalls(request, sources, client, () => end('limit'));
  const session = { taps: new Map(targets.map((target) => [target.watchable, tapFor(target, probe)])), end };
  const timer = setTimeout(end, request.forMs, 'time').unref();
  client.onLeave(() => end('interrupt'));

  function end(cause: EndCause): void {
    if (!sessions.delete(session)) return;
    clearTimeout(timer);
    detachAll();
    attachAll();
    probe.close();
    client.end({ type: 'ended', cause });
  }

  return session;
}

function tapFor({ watchable, setup, verdict }: Target, probe: Probe): Tap {
  const advice = lazy(() => probe.advise(watchable.candidate, setup));
  return (bare, self, args) => {
    const proceed = (): unknown => Reflect.apply(bare, self, args);
    return verdict === true || verdict(args) ? advice()({ args, proceed }) : proceed();
  };
}

/** Taps lie on top of each other, and sessions end in any order. So every change takes all of them off, last first. */
function detachAll(): void {
  for (const undo of undoSteps.splice(0).reverse()) undo();
}

/** Gives the methods that took no tap. */
function attachAll(): Set<Watchable> {
  const failed = new Set<Watchable>();
  for (const [watchable, tap] of [...sessions].flatMap(({ taps }) => [...taps])) {
    const undo = watchable.attach(tap);
    if (undo) undoSteps.push(undo);
    else failed.add(watchable);
  }
  return failed;
}

/** The methods that a pointcut matches. If there are none, it throws an error that says why. */
function findTargets(text: string, sources: readonly LiveSource[]): Target[] {
  const targets: Target[] = [];
  const faults: Fault[] = [];
  const isName = NAME.test(text);
  // A bean of a class that `register` has too must not be watched twice.
  const wholeClasses = new Map<Class, Set<string>>();
  for (const source of sources) {
    const { setup } = source;
    const library = new PointcutLibrary(namedPointcuts(setup), (problem) => faults.push(problem));
    const expression = library.compile({ text: isName ? 'execution(* *(..))' : text, place: 'the pointcut' });
    if (!expression) continue;
    const watchables = source.watchables();
    for (const watchable of watchables) {
      const { candidate, isWholeClass } = watchable;
      if (isName && !`.${candidate.signature}.`.includes(`.${text}.`)) continue;
      const verdict = match(expression, candidate, (type) => setup.locate(type));
      const taken = getOrCreate(wholeClasses, candidate.beanClass.type, () => new Set());
      if (verdict === false || taken.has(candidate.method.name)) continue;
      if (isWholeClass) taken.add(candidate.method.name);
      targets.push({ watchable, setup, verdict });
    }
    if (targets.length > 0) continue;
    const candidates = watchables.map(({ candidate }) => candidate);
    const { message, remedy } = noMatch({ ...expression, text }, candidates);
    faults.push({ message, remedy: `${remedy.replace(INSPECT_HINT, '')}\n${source.reach}` });
  }
  if (targets.length === 0) throw new Error(`${faults.at(-1)?.message}\n${faults.at(-1)?.remedy}`);
  return targets;
}
