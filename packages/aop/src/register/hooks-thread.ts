// What `module.register` runs on Node's hooks thread, on the releases that have no usable `module.registerHooks`.
import type { InitializeHook, LoadHook } from 'node:module';
import type { ApplicationFiles } from './application-files.js';
import { withLastLine } from './last-line.js';

export interface HooksData {
  readonly files: ApplicationFiles;
  /** A counter of loaded modules, in memory that is shared with the main thread. */
  readonly loads: Int32Array;
}

let data: HooksData;

export const initialize: InitializeHook<HooksData> = (given) => {
  data = given;
};

export const load: LoadHook = async (url, context, nextLoad) => {
  Atomics.add(data.loads, 0, 1);
  return withLastLine(url, await nextLoad(url, context), data.files);
};
