import { statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { configure, type Config, type ConfigOptions } from './config/configure.js';
import { discover, type DiscoveryOptions } from './discovery/discover.js';
import { entryScript } from './discovery/disk-modules.js';
import type { Registration } from './discovery/registrations.js';
import { conflictingCopies } from './metadata/mark-store.js';
import type { Extension } from './plan/extension.js';
import { loadExtensions } from './plan/load-extensions.js';
import { plan, type Plan } from './plan/plan.js';
import type { Runtime } from './plan/setup.js';
import { didYouMean } from './problems/did-you-mean.js';
import { StartupError, type Report } from './problems/problem.js';

export interface ContextOptions extends ConfigOptions, DiscoveryOptions {
  /** The folder where packages start, as a path or a file URL. Default: the entry script's folder. */
  readonly root?: string | URL;
  /** For tests: each replaces the bean that it names. */
  readonly overrides?: readonly Registration[];
  /** For bundlers, which can't find an extension that nothing imports: `aop()`, `web()`. */
  readonly extensions?: readonly Extension[];
}

const OPTIONS = ['root', 'config', 'properties', 'profiles', 'beans', 'modules', 'overrides', 'extensions'];

interface Host extends Runtime {
  readonly builtIn: readonly Registration[];
  /** What, other than a key, calls for `@mini/aop`. */
  readonly aopWantedBy?: string | undefined;
}

/** Start-up as far as the plan: configure, discover, plan. Faults are left in the report where going on makes sense. */
export async function prepare(
  options: ContextOptions,
  host: Host,
  report: Report,
): Promise<{ config: Config; plan: Plan }> {
  for (const name of Object.keys(options).filter((key) => !OPTIONS.includes(key))) {
    const remedy = `${didYouMean(name, OPTIONS)}The options are: ${OPTIONS.join(', ')}.`;
    report.error({ code: 'UNKNOWN_KEY', place: 'the options', message: `There is no option "${name}".`, remedy });
  }
  for (const name of ['beans', 'overrides', 'extensions'] as const) {
    if (options[name] === undefined || Array.isArray(options[name])) continue;
    const message = `The option "${name}" is not an array.`;
    report.error({ code: 'INVALID_VALUE', place: 'the options', message, remedy: 'Put it in brackets.' });
    throwIfFaulty(report);
  }
  const root = rootOf(options);
  if (!statSync(root, { throwIfNoEntry: false })?.isDirectory()) {
    const remedy = 'Give the folder where the packages start, such as import.meta.dirname.';
    report.error({ code: 'FILE_NOT_FOUND', place: 'the root', message: `${root} is not a folder.`, remedy });
  }
  const config = configure(root, options, report);
  // Without its configuration, everything else about an application would look wrong.
  if (report.problems.some(({ code }) => code.startsWith('FILE_'))) throwIfFaulty(report);

  const { discovery, beans } = await discover(config, options, report);
  const extensions = await loadExtensions(options.extensions ?? [], config, report, host.aopWantedBy);
  const input = { beans, extensions, builtIn: host.builtIn, overrides: options.overrides ?? [] };
  const result = await plan(input, discovery, host);

  const classes = () => [...discovery.classPath.classes, ...beans.flatMap((bean) => bean.class?.lineage ?? [])];
  const copies = conflictingCopies(report.problems.length > 0 ? undefined : classes);
  if (copies.length > 0) {
    report.error({
      code: 'DUPLICATE_CORE',
      place: '@mini/core',
      message: `More than one copy is loaded, and each sees only its own decorators and tokens:\n  ${copies.join('\n  ')}`,
      remedy: 'Leave one: "npm ls @mini/core" shows who brings them, and "npm dedupe" may help.',
    });
  }
  return { config, plan: result };
}

export function throwIfFaulty(report: Report): void {
  if (report.problems.length > 0) throw new StartupError(report.problems, report.warnings);
}

function rootOf({ root }: ContextOptions): string {
  if (root === undefined) return dirname(entryScript() ?? resolve('main.js'));
  return resolve(typeof root !== 'string' || root.startsWith('file:') ? fileURLToPath(root) : root);
}
