import { getOrCreate } from '../../../../../internal/memoize.js';
import type { AspectKind } from '../../../kinds/aspect-kind.js';
import { CallDepth } from './call-depth.js';
import { LEVELS, LevelSwitch } from './level-switch.js';
import { logCalls, type LoggingOptions } from './log-calls.js';

export const logging: AspectKind<LoggingOptions> = {
  name: 'logging',
  options: {
    level: { choices: LEVELS },
    errorLevel: { choices: LEVELS },
    args: { type: Boolean, default: true },
    result: { type: Boolean, default: true },
    redact: { type: Array, default: [] },
    tree: { type: Boolean, default: false },
  },
  create({ setup }) {
    // All logging aspects of a context share one depth, so that they draw one tree.
    const depth = new CallDepth();
    let hasTree = false;
    const maskers = new Map([['', setup.masker]]);
    return {
      configure(options) {
        const levels = new LevelSwitch(setup, options);
        setup.requests.track(() => levels.current !== 'none');
        if (options.tree && !hasTree) setup.addLogFields(() => ({ depth: depth.current }));
        hasTree ||= options.tree;
      },
      advise(method) {
        const { redact } = method.options;
        const masker = getOrCreate(maskers, redact.join(), () => setup.masker.with(redact));
        return logCalls(method, { setup, masker, depth });
      },
    };
  },
};
