import { getOrCreate } from '../../../../../internal/memoize.js';
import type { AspectKind } from '../../../kinds/aspect-kind.js';
import { CallDepth } from './call-depth.js';
import { LEVELS, LevelSwitch, type Level } from './level-switch.js';
import { logCalls, type RecordOptions } from './log-calls.js';

interface LoggingOptions extends RecordOptions {
  readonly level: Level | undefined;
  readonly errorLevel: Level | undefined;
  readonly redact: readonly string[];
  readonly outermost: boolean;
}

export const logging: AspectKind<LoggingOptions> = {
  name: 'logging',
  options: {
    level: { choices: LEVELS },
    errorLevel: { choices: LEVELS },
    args: { type: Boolean, default: true },
    result: { type: Boolean, default: true },
    redact: { type: Array, default: [] },
    tree: { type: Boolean, default: false },
    slowerThan: { type: 'duration' },
    outermost: { type: Boolean, default: false },
  },
  create({ setup }) {
    // All logging aspects of a context share one depth, so that they draw one tree.
    const depth = new CallDepth();
    let hasTree = false;
    const maskers = new Map([['', setup.masker]]);
    /** For each aspect with `outermost`, the calls of its own that are open. */
    const openCalls = new Map<string | undefined, CallDepth>();
    return {
      configure(options) {
        const levels = new LevelSwitch(setup, options);
        setup.requests.track(() => levels.current !== 'none');
        if (options.tree && !hasTree) setup.addLogFields(() => ({ depth: depth.current }));
        hasTree ||= options.tree;
      },
      advise(method) {
        const { options } = method;
        const levels = new LevelSwitch(setup, options);
        return logCalls(method, options, {
          host: setup,
          masker: getOrCreate(maskers, options.redact.join(), () => setup.masker.with(options.redact)),
          depth,
          outermost: options.outermost ? getOrCreate(openCalls, method.prefix, () => new CallDepth()) : undefined,
          taken: () => levels.current,
          write(record, signature, event) {
            record.addTrusted('requestId', setup.requests.id);
            setup.logger()[event === 'threw' ? levels.errorLevel : levels.level](record, signature);
          },
        });
      },
    };
  },
};
