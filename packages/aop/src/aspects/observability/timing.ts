import type { AspectKind } from '../../kinds/aspect-kind.js';
import { timingsOf } from '../../metrics/timings.js';
import { Observer, rounded } from './observer.js';

export const timing: AspectKind<{ warnAfter: number }> = {
  name: 'timing',
  options: { warnAfter: { type: 'duration', default: Infinity } },
  create: ({ setup }) => ({
    configure({ warnAfter }) {
      // The slow-call warning includes the request's id, so requests must be tracked.
      if (warnAfter < Infinity) setup.requests.track();
    },
    advise(method) {
      const { signature } = method;
      const { warnAfter } = method.options;
      const timings = timingsOf(setup);
      const observer = new Observer<number>(setup, method, (start, ending) => {
        if (ending === 'lazy') return;
        const elapsed = performance.now() - start;
        // A second timing aspect may have its own `warnAfter`, but the call is counted only once.
        if (!method.isRepeat) timings.record(signature, elapsed, ending === 'threw');
        if (elapsed <= warnAfter) return;
        const record = { signature, durationMs: rounded(elapsed), requestId: setup.requests.id };
        setup.logger().warn(record, `${signature} took longer than ${warnAfter} ms`);
      });
      return (call) => observer.observe(call, performance.now());
    },
  }),
};
