// What `module.register` runs on Node's hooks thread, on the releases that have no usable `module.registerHooks`.
import type { InitializeHook, LoadHook } from 'node:module';
import { fileURLToPath } from 'node:url';
import { receiveMessageOnPort, type MessagePort } from 'node:worker_threads';
import { pathOf, type ApplicationFiles } from './application-files.js';
import { Coverage } from './coverage.js';
import { FOR_REQUIRE, isForRequireHook, withRealRequire, type Entry } from './entry-format.js';
import { isEsModule, withLastLine } from './last-line.js';

export interface HooksData {
  readonly files: ApplicationFiles;
  readonly entry: Entry | undefined;
  /** A counter of loaded modules, in memory that is shared with the main thread. */
  readonly loads: Int32Array;
  /** Each message is the list of all the globs that are known by then. */
  readonly globs: MessagePort;
}

const coverage = new Coverage();
let data: HooksData;

export const initialize: InitializeHook<HooksData> = (given) => {
  data = given;
};

export const load: LoadHook = async (url, context, nextLoad) => {
  const { files, entry, loads, globs } = data;
  Atomics.add(loads, 0, 1);
  if (isForRequireHook(url, context, entry)) return FOR_REQUIRE;
  const loaded = withRealRequire(url, context, await nextLoad(url, context), entry);
  for (let news = receiveMessageOnPort(globs); news; news = receiveMessageOnPort(globs)) coverage.globs = news.message;
  if (isEsModule(url, loaded) && coverage.covers(pathOf(files, fileURLToPath(url)))) await coverage.loadParser();
  return withLastLine(url, loaded, files, coverage);
};
