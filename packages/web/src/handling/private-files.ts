import type { Setup } from '@mini/core';
import { realpathSync } from 'node:fs';
import { realpath } from 'node:fs/promises';
import { basename, join, parse, sep } from 'node:path';
import { problem } from '../../../internal/problems.js';
import { CONFIG_FILES } from '../../../internal/shared-keys.js';

const APPLICATION_FILE = /^application.*\.(?:properties|ya?ml)$/i;

/** Gives the test for files that a static folder never serves. Warns where the folder holds the application. */
export function privateFiles(setup: Setup, folder: string): (path: string) => Promise<boolean> {
  const read = (Reflect.get(setup, CONFIG_FILES) as readonly string[]).map((path) => realpathSync.native(path));
  const inside = join(realpathSync.native(folder), sep);
  if (join(realpathSync.native(setup.findPath('.') ?? '.'), sep).startsWith(inside)) {
    const message = `The folder ${folder} holds the application, so its code is served to anyone who asks.`;
    const remedy = 'Move the static files to a folder of their own, such as public, and name that.';
    setup.warn(problem('INVALID_VALUE', setup.settings.placeOf('web.static.location'), message, remedy));
  }
  return async (path) => {
    // A link or another spelling may lead to a private file. A path that leads nowhere is refused when it is sent.
    const real = await realpath(path).catch(() => path);
    if (APPLICATION_FILE.test(basename(path)) || APPLICATION_FILE.test(basename(real))) return true;
    return read.some((file) => real === file || isProfileOf(file, real));
  };
}

/** Beside `shop.yml`, `shop-prod.yml` is configuration too, though its profile is not active. */
function isProfileOf(file: string, path: string): boolean {
  const { dir, name, ext } = parse(file);
  return path.startsWith(join(dir, `${name}-`)) && (path.endsWith(ext) || /\.(?:properties|ya?ml)$/i.test(path));
}
