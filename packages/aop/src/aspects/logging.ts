import type { Logger, MethodInfo, ParameterInfo, Setup } from '@mini/core';
import { isNotBuiltYet } from '../chain/aspect.js';
import type { ProceedingJoinPoint } from '../chain/join-point.js';
import { relax } from '../spelling.js';
import { loggerOf, observe, type BuiltIn } from './built-in.js';
import { MASK, Snapshot } from './snapshot.js';

const LEVELS = { trace: 10, debug: 20, info: 30, warn: 40, error: 50, fatal: 60 };
const SECRETS = ['password', 'token', 'secret', 'authorization'];

/** A snapshot may call a `toJSON` that is itself advised. */
let isTakingSnapshot = false;

export const logging: BuiltIn = {
  options: ['level', 'args', 'result', 'redact'],
  configure(setup, prefix) {
    const { settings, requests } = setup;
    const level = settings.choice(`${prefix}.level`, Object.keys(LEVELS) as (keyof typeof LEVELS)[]) ?? 'info';
    const withArgs = settings.get(`${prefix}.args`, Boolean) ?? true;
    const withResult = settings.get(`${prefix}.result`, Boolean) ?? true;
    const secrets = [...SECRETS, ...(settings.get(`${prefix}.redact`, Array) ?? [])].map((name) =>
      relax(name.split('.').at(-1)!),
    );
    const isSecret = (name: string): boolean => {
      const relaxed = relax(name);
      return secrets.some((secret) => relaxed.includes(secret));
    };
    const snapshot = (value: unknown): unknown => {
      isTakingSnapshot = true;
      try {
        return new Snapshot(isSecret).of(value);
      } finally {
        isTakingSnapshot = false;
      }
    };
    requests.track();

    let logger: Logger | undefined;
    /** For reading the level. V8 keeps a pino logger as a hash table, unless it is some object's prototype. */
    let heir: Logger | undefined;
    const threshold = LEVELS[level];
    const isOff = (): boolean => {
      logger ??= loggerIfBuilt(setup);
      return !logger || (heir ??= Object.create(logger) as Logger).levelVal > threshold || isTakingSnapshot;
    };

    return {
      isAsync: false,
      bind({ signature, method }) {
        const masked = parametersOf(method).filter(({ name }) => name !== undefined && isSecret(name));
        const isMasked = (position: number): boolean =>
          masked.some(({ index, isRest }) => (isRest ? position >= index : position === index));

        const logCall = (call: ProceedingJoinPoint, to: Logger): unknown => {
          // The arguments are copied first, since the method may change them.
          const args = withArgs
            ? snapshot(call.args.map((value, position) => (isMasked(position) ? MASK : value)))
            : undefined;
          const requestId = requests.id;
          const start = performance.now();
          return observe(call, (failed, outcome) => {
            const durationMs = Math.round((performance.now() - start) * 1000) / 1000;
            const ending = failed ? { err: snapshot(outcome) } : withResult ? { result: snapshot(outcome) } : {};
            to[level]({ signature, args, ...ending, durationMs, requestId }, signature);
          });
        };
        return (call) => (isOff() ? call.proceed() : logCall(call, logger!));
      },
    };
  },
};

/** An override may hand its arguments on under other names, so those of what it overrides count too. */
function parametersOf(method: MethodInfo | undefined): (ParameterInfo & { index: number })[] {
  if (!method) return [];
  return [...method.parameters.map((parameter, index) => ({ ...parameter, index })), ...parametersOf(method.overrides)];
}

/** The calls that building the logger itself makes have nowhere to be logged. */
function loggerIfBuilt(setup: Setup): Logger | undefined {
  try {
    return loggerOf(setup);
  } catch (error) {
    if (isNotBuiltYet(error)) return undefined;
    throw error;
  }
}
