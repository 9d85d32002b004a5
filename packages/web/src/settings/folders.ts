import type { Setup } from '@mini/core';
import { existsSync, statSync } from 'node:fs';
import { posix, resolve } from 'node:path';
import { problem } from '../../../internal/problems.js';

/** The folder that a `web.` key names, if the key is set. Reports one that does not exist. */
export function readFolder(setup: Setup, key: string): string | undefined {
  const name = setup.settings.get(key);
  const place = setup.settings.placeOf(key);
  const path = name ? setup.findPath(fromRoot(setup, name, place), place) : undefined;
  if (path === undefined || statSync(path).isDirectory()) return path;
  setup.error(problem('INVALID_VALUE', place, `"${name}" is a file.`, 'Name a folder.'));
  return undefined;
}

/**
 * In Spring, a leading slash stands for the application's own folder. So `/` is `root`, and `/public` is under `root`
 * unless the machine has a folder of that name.
 */
export function fromRoot(setup: Setup, folder: string, place: string): string {
  if (!folder.startsWith('/')) return folder;
  const relative = `.${posix.normalize(folder)}`;
  if (relative === './' || !existsSync(folder)) return relative;
  const underRoot = setup.findPath(relative);
  if (underRoot !== undefined && underRoot !== resolve(folder)) {
    const message = `The machine's own ${folder} is used, though the application has ${underRoot}.`;
    const remedy = `Write ${relative} for the application's folder, or file:${folder} for the machine's.`;
    setup.warn(problem('INVALID_VALUE', place, message, remedy));
  }
  return folder;
}
