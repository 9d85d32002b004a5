import { loggerOf, observe, type BuiltIn } from './built-in.js';
import { Timings } from './timings.js';

export const timing: BuiltIn = {
  options: ['warn-after'],
  configure(setup, prefix) {
    const limit = setup.settings.get(`${prefix}.warn-after`, 'duration') ?? Infinity;
    return {
      isAsync: false,
      bind({ signature }, isRepeat) {
        const timings = setup.get(setup.find(Timings)[0]!) as Timings;
        return (call) => {
          const start = performance.now();
          return observe(call, (failed) => {
            const elapsed = performance.now() - start;
            // A second timing aspect may bring a limit of its own, but the call counts once.
            if (!isRepeat) timings.record(signature, elapsed, failed);
            if (elapsed <= limit) return;
            const durationMs = Math.round(elapsed * 1000) / 1000;
            loggerOf(setup).warn({ signature, durationMs }, `${signature} took longer than ${limit} ms`);
          });
        };
      },
    };
  },
};
