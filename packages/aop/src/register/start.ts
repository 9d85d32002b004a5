import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';
import {
  ApplicationContext,
  readSettings,
  registerExtension,
  StartupError,
  token,
  type Problem,
  type Settings,
} from '@mini/core';
import { entryScript } from '../../../internal/entry-script.js';
import { problem } from '../../../internal/problems.js';
import { YAML_REMEDY } from '../../../internal/shared-keys.js';
import { pointcutKeys } from '../declarations/from-properties.js';
import { PointcutSyntaxError } from '../pointcut/cursor.js';
import { moduleGlobs } from '../pointcut/module-globs.js';
import { parsePointcut } from '../pointcut/parse.js';
import { applicationFiles } from './application-files.js';
import { Coverage } from './coverage.js';
import { findLayout, type Layout } from './layout.js';
import { moduleWeaving } from './module-weaving.js';
import { applyPm2Settings } from './pm2.js';
import { sharePackagesWithRequire } from './share-packages.js';

/** The key under which a thread hands its layout to the workers that it starts. */
const LAYOUT = '@mini/aop/register:layout';
/** These keys are for the application's own context. Reading them here would build every bean twice. */
const BEAN_KEYS = ['scanPackage', 'basePackage', 'beans.xml'];

const UNREAD_YAML =
  'YAML is read only from an application.yml that has a key under aspect or aop. Move the keys that are meant for mini to application.properties.';

/** Starts the context that holds the aspects, and has them advise each module that loads from now on. */
export async function start(hooksThread: URL): Promise<ApplicationContext> {
  applyPm2Settings();
  await sharePackagesWithRequire();
  const entry = entryScript();
  const layout = (getEnvironmentData(LAYOUT) as Layout | undefined) ?? findLayout(entry);
  const sources = { root: layout.root, config: layout.config, [YAML_REMEDY]: UNREAD_YAML };
  const settings = readSettings(sources);
  const notScanned = notScannedWarning(settings);
  const withoutContext = [notScanned, notServedWarning(settings)].filter((warning) => warning !== undefined);
  let hasOwnContext = false;
  const coverage = new Coverage();
  await coverage.add(configuredGlobs(settings));
  const extension = moduleWeaving({
    files: applicationFiles(layout, entry),
    coverage,
    config: layout.config,
    hooksThread,
    hasOwnScan: notScanned !== undefined,
    lateWarnings: () => (hasOwnContext ? [] : withoutContext),
  });

  // A bean may start a worker, as a log transport does. That worker gets no configuration, or it would start another.
  setEnvironmentData(LAYOUT, { ...layout, config: [] });
  const context = await ApplicationContext.create({
    ...sources,
    properties: {
      ...Object.fromEntries(BEAN_KEYS.map((key) => [key, ''])),
      scanPackage: settings.get('aop.scan') ?? '',
    },
    // With no bean at all, a context warns that nothing is scanned.
    beans: [{ provide: token('@mini/aop/register'), value: layout }],
    extensions: [extension],
  }).catch((error: unknown) => {
    throw error instanceof StartupError ? explained(error, settings, notScanned) : error;
  });
  setEnvironmentData(LAYOUT, layout);
  const noteOwnContext = (): void => {
    hasOwnContext = true;
  };
  if (withoutContext.length > 0) registerExtension({ name: 'aop/register', setUp: noteOwnContext });
  return context;
}

/** The globs of `module(…)` in the properties. They are needed before the aspects' own modules import anything. */
function configuredGlobs(settings: Settings): string[] {
  return pointcutKeys(settings).flatMap((key) => {
    const text = settings.get(key);
    try {
      return text ? moduleGlobs({ pointcut: parsePointcut(text, () => false), references: new Map() }) : [];
    } catch (error) {
      // The context is about to report it.
      if (error instanceof PointcutSyntaxError) return [];
      throw error;
    }
  });
}

function notScannedWarning(settings: Settings): Problem | undefined {
  const key = BEAN_KEYS.find((each) => settings.get(each));
  if (key === undefined) return undefined;
  const message = `@mini/aop/register does not load these beans: they are for a context that the application starts.`;
  const remedy = 'If the aspects need some of them, name their packages in aop.scan.';
  return problem('NOT_SCANNED', settings.placeOf(key), message, remedy);
}

function notServedWarning(settings: Settings): Problem | undefined {
  if (!settings.has('management.port')) return undefined;
  const message = '@mini/aop/register opens no port for this key, which is for a server of @mini/web.';
  const remedy = 'To serve the timings as /metrics, write aop.metrics-port in its place.';
  return problem('IGNORED_SETTING', settings.placeOf('management.port'), message, remedy);
}

/** Points scan problems at `aop.scan`, the key that the user wrote, and adds the warning about ignored bean keys. */
function explained(error: StartupError, settings: Settings, notScanned: Problem | undefined): StartupError {
  const isOfScan = ({ code }: Problem): boolean => code === 'PACKAGE_NOT_FOUND' || code === 'PACKAGE_EMPTY';
  if (!notScanned && !error.problems.some(isOfScan)) return error;
  const place = settings.placeOf('aop.scan');
  const problems = error.problems.map((each) => (isOfScan(each) ? { ...each, place } : each));
  return new StartupError(problems, notScanned ? [notScanned] : []);
}
