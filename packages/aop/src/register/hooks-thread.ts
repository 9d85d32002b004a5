// What `module.register` runs on Node's hooks thread, on the releases that have no usable `module.registerHooks`.
import type { InitializeHook, LoadHook } from 'node:module';
import type { ApplicationFiles } from './application-files.js';
import { withLastLine } from './last-line.js';

export interface HooksData {
  readonly files: ApplicationFiles;
  /** One number in shared memory, which goes up with each module that is loaded. */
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
