import { statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { entryScript } from '../../internal/entry-script.js';
import { unknownOptions } from '../../internal/options.js';
import { problem } from '../../internal/problems.js';
import { checkConfig, configure, type Config, type ConfigOptions } from './config/configure.js';
import type { Settings } from './config/settings.js';
import { importYamlParser, isYaml } from './config/yaml-file.js';
import { readBeanFiles } from './discovery/bean-files.js';
import { discover, type DiscoveryOptions } from './discovery/discover.js';
import type { Registration } from './discovery/registrations.js';
import type { Extension } from './extension/extension.js';
import { loadExtensions } from './extension/load-extensions.js';
import { conflictingCopies } from './metadata/annotation-store.js';
import { plan, type Plan } from './plan/plan.js';
import type { Runtime } from './plan/setup.js';
import { Report, StartupError } from './problems/problem.js';

/** The options of `ApplicationContext.create`. */
export interface ContextOptions extends ConfigOptions, DiscoveryOptions {
  /** The folder where packages start, as a path or a file URL. Default: the entry script's folder. */
  readonly root?: string | URL;
  /** For tests: each replaces the bean that it names. */
  readonly overrides?: readonly Registration[];
  /** For bundlers, which can't find an extension that nothing imports: `aop()`, `web()`. */
  readonly extensions?: readonly Extension[];
}

const OPTIONS = ['root', 'config', 'properties', 'profiles', 'beans', 'modules', 'overrides', 'extensions'];
const KEYS = 'scanPackage basePackage scan.exclude beans.xml profiles.active context.close-timeout scheduling.enabled';
const UNREAD_FILE = new Set(['FILE_NOT_FOUND', 'FILE_UNREADABLE', 'YAML_SYNTAX']);

interface Host extends Runtime {
  readonly builtIn: readonly Registration[];
  /** What, other than a key, calls for `@mini/aop`. */
  readonly aopWantedBy?: string | undefined;
  /** Called once the configuration has been read, before any of the application's modules is imported. */
  onConfigured?(settings: Settings): void;
}

/** Start-up as far as the plan: configure, discover, plan. Faults are left in the report where going on makes sense. */
export async function prepare(
  options: ContextOptions,
  host: Host,
  report: Report,
): Promise<{ config: Config; plan: Plan }> {
  for (const { message, remedy } of unknownOptions(options, OPTIONS)) {
    report.error(problem('UNKNOWN_KEY', 'the options', message, remedy));
  }
  for (const name of ['beans', 'overrides', 'extensions'] as const) {
    if (options[name] === undefined || Array.isArray(options[name])) continue;
    const message = `The option "${name}" is not an array.`;
    report.error(problem('INVALID_VALUE', 'the options', message, 'Put it in brackets.'));
    throwIfFaulty(report);
  }
  const files: unknown[] = [options.config ?? []].flat();
  if (!files.every((file) => typeof file === 'string')) {
    const message = 'The option "config" holds something that is not a path.';
    report.error(problem('INVALID_VALUE', 'the options', message, 'Give text. For a URL, give fileURLToPath(url).'));
    throw new StartupError(report.problems);
  }
  const root = rootOf(options);
  if (!statSync(root, { throwIfNoEntry: false })?.isDirectory()) {
    const remedy = 'Give the folder where the packages start, such as import.meta.dirname.';
    report.error(problem('FILE_NOT_FOUND', 'the root', `${root} is not a folder.`, remedy));
  }
  if (files.some(isYaml)) await importYamlParser();
  let config = configure(root, options, report);
  const xml = await readBeanFiles(config, report);
  if (xml.propertyFiles.length + xml.settings.length > 0) config = configure(root, options, report, xml);
  config = { ...config, files: [...config.files, ...xml.paths] };
  host.onConfigured?.(config.settings);
  checkConfig(config, report);
  // Without its configuration, everything else about an application would look wrong.
  if (report.problems.some(({ code }) => UNREAD_FILE.has(code))) throwIfFaulty(report);
  config.settings.checkSpelling(KEYS.split(' '));

  const { discovery, beans } = await discover(config, options, xml, report);
  const extensions = await loadExtensions(options.extensions ?? [], config, report, host.aopWantedBy);
  const input = { beans, extensions, builtIn: host.builtIn, overrides: options.overrides ?? [] };
  const result = await plan(input, discovery, host);

  const classes = () => [...discovery.classPath.classes, ...beans.flatMap((bean) => bean.class?.lineage ?? [])];
  const copies = conflictingCopies(report.problems.length > 0 ? undefined : classes);
  if (copies.length > 0) {
    const message = `More than one copy is loaded, and each sees only its own decorators and tokens:\n  ${copies.join('\n  ')}`;
    const remedy = 'Leave one: "npm ls @mini/core" shows who brings them, and "npm dedupe" may help.';
    report.error(problem('DUPLICATE_CORE', '@mini/core', message, remedy));
  }
  return { config, plan: result };
}

/**
 * Reads the configuration as a context with these options would, without starting one.
 *
 * It reports no faults, since the context will.
 */
export function readSettings(options: ContextOptions = {}): Settings {
  return configure(rootOf(options), options, new Report()).settings;
}

export function throwIfFaulty(report: Report): void {
  if (report.problems.length > 0) throw new StartupError(report.problems, report.warnings);
}

function rootOf({ root }: ContextOptions): string {
  if (root === undefined) return dirname(entryScript() ?? resolve('main.js'));
  return resolve(typeof root !== 'string' || root.startsWith('file:') ? fileURLToPath(root) : root);
}
