import { MAX_DELAY } from '../../../../internal/timers.js';
import type { AspectKind } from '../../kinds/aspect-kind.js';
import { timingsOf } from '../../metrics/timings.js';
import { Observer, rounded } from './observer.js';
import { TimingReport } from './timing-report.js';

export const timing: AspectKind<{ warnAfter: number; report: number | undefined }> = {
  name: 'timing',
  options: {
    warnAfter: { type: 'duration', default: Infinity },
    report: {
      type: 'duration',
      test: (interval) => interval >= 1 && interval <= MAX_DELAY,
      expected: 'a duration from 1ms to 24d, such as 1m',
    },
  },
  create({ setup, closing }) {
    const reports = new Map<string | undefined, TimingReport>();
    return {
      configure({ warnAfter, report }, prefix) {
        // The slow-call warning includes the request's id, so requests must be tracked.
        if (warnAfter < Infinity) setup.requests.track();
        if (report !== undefined) reports.set(prefix, new TimingReport(setup, report));
      },
      ready() {
        for (const report of reports.values()) report.start(closing);
      },
      advise(method) {
        const { signature } = method;
        const { warnAfter } = method.options;
        const timings = timingsOf(setup);
        const sinceReport = reports.get(method.prefix)?.timings;
        const observer = new Observer<number>(setup, method, (start, ending) => {
          if (ending === 'lazy') return;
          const elapsed = performance.now() - start;
          // A second timing aspect may have its own `warnAfter` or `report`, but the call is counted only once.
          if (!method.isRepeat) timings.record(signature, elapsed, ending === 'threw');
          sinceReport?.record(signature, elapsed, ending === 'threw');
          if (elapsed <= warnAfter) return;
          const record = { signature, durationMs: rounded(elapsed), requestId: setup.requests.id };
          setup.logger().warn(record, `${signature} took longer than ${warnAfter} ms`);
        });
        return (call) => observer.observe(call, performance.now());
      },
    };
  },
};
