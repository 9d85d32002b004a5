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
import { applicationFiles } from './application-files.js';
import { findLayout, type Layout } from './layout.js';
import { moduleWeaving } from './module-weaving.js';
import { sharePackagesWithRequire } from './share-packages.js';

/** The key under which a thread hands its layout to the workers that it starts. */
const LAYOUT = '@mini/aop/register:layout';
/** These keys are for the application's own context. Reading them here would build every bean twice. */
const BEAN_KEYS = ['scanPackage', 'basePackage', 'beans.xml'];

/** Starts the context that holds the aspects, and has them advise each module that loads from now on. */
export async function start(hooksThread: URL): Promise<ApplicationContext> {
  await sharePackagesWithRequire();
  const entry = entryScript();
  const layout = (getEnvironmentData(LAYOUT) as Layout | undefined) ?? findLayout(entry);
  const settings = readSettings(layout);
  const notScanned = notScannedWarning(settings);
  const withoutContext = [notScanned, notServedWarning(settings)].filter((warning) => warning !== undefined);
  let hasOwnContext = false;
  const files = applicationFiles(layout.root, entry);
  const extension = moduleWeaving({
    files,
    hooksThread,
    hasOwnScan: notScanned !== undefined,
    lateWarnings: () => (hasOwnContext ? [] : withoutContext),
  });

  // A bean may start a worker, as a log transport does. That worker gets no configuration, or it would start another.
  setEnvironmentData(LAYOUT, { ...layout, config: [] });
  const context = await ApplicationContext.create({
    ...layout,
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

function notScannedWarning(settings: Settings): Problem | undefined {
  const key = BEAN_KEYS.find((each) => settings.get(each));
  if (key === undefined) return undefined;
  const message = `@mini/aop/register does not load these beans: they are for a context that the application starts.`;
  const remedy = 'If the aspects need some of them, name their packages in aop.scan.';
  return problem('NOT_SCANNED', settings.placeOf(key), message, remedy);
}

function notServedWarning(settings: Settings): Problem | undefined {
  if (!settings.has('management.port')) return undefined;
  const message = '@mini/aop/register opens no port: this key is for a server of @mini/web.';
  const remedy =
    "Serve context.getBean(Timings).prometheus() yourself, as the manual's page on existing applications shows.";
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
