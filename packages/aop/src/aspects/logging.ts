import type { ProceedingJoinPoint } from '../chain/join-point.js';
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
    const squash = (name: string): string => name.toLowerCase().replace(/[-_]/g, '');
    const secrets = [...SECRETS, ...(settings.get(`${prefix}.redact`, Array) ?? [])].map((name) =>
      squash(name.split('.').at(-1)!),
    );
    const isSecret = (name: string): boolean => secrets.some((secret) => squash(name).includes(secret));
    const snapshot = (value: unknown): unknown => {
      isTakingSnapshot = true;
      try {
        return new Snapshot(isSecret).of(value);
      } finally {
        isTakingSnapshot = false;
      }
    };
    requests.track();

    return {
      isAsync: false,
      bind({ signature, method }) {
        const logger = loggerOf(setup);
        const threshold = LEVELS[level];
        const parameters = [method, method.overrides].flatMap(
          (each) => each?.parameters.map((parameter, index) => ({ ...parameter, index })) ?? [],
        );
        const masked = parameters.filter(({ name }) => name !== undefined && isSecret(name));
        const isMasked = (position: number): boolean =>
          masked.some(({ index, isRest }) => (isRest ? position >= index : position === index));

        const logCall = (call: ProceedingJoinPoint): unknown => {
          // The arguments are copied first, since the method may change them.
          const args = withArgs
            ? snapshot(call.args.map((value, position) => (isMasked(position) ? MASK : value)))
            : undefined;
          const requestId = requests.id;
          const start = performance.now();
          return observe(call, (failed, outcome) => {
            const durationMs = Math.round((performance.now() - start) * 1000) / 1000;
            const ending = failed ? { err: snapshot(outcome) } : withResult ? { result: snapshot(outcome) } : {};
            logger[level]({ signature, args, ...ending, durationMs, requestId }, signature);
          });
        };
        return (call) => (logger.levelVal > threshold || isTakingSnapshot ? call.proceed() : logCall(call));
      },
    };
  },
};
