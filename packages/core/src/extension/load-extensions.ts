import nodeModule from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { messageOf, problem } from '../../../internal/problems.js';
import type { Config } from '../config/configure.js';
import type { Report } from '../problems/problem.js';
import { withRegistered, type Extension } from './extension.js';

const FLAT_FORM = ['pointCut', 'aspectClass', 'aspectBefore', 'aspectAfter', 'aspectAfterThrowing', 'aspectAround'];

/** The extensions of a context. Keys that declare aspects bring in `@mini/aop`, so that no bean is silently unwoven. */
export async function loadExtensions(
  given: readonly Extension[],
  { root, settings }: Config,
  report: Report,
  aopWantedBy?: string,
): Promise<Extension[]> {
  const key =
    FLAT_FORM.find((each) => settings.has(each)) ??
    ['aspect', 'pointcut', 'aop'].flatMap((prefix) =>
      settings.keysUnder(prefix).map((rest) => `${prefix}.${rest}`),
    )[0] ??
    settings.groupsUnder('aspect', 'pointcut').map((name) => `aspect.${name}.pointcut`)[0] ??
    (settings.get('aop.live', Boolean) ? 'aop.live' : undefined);
  const place = key === undefined ? aopWantedBy : settings.placeOf(key);
  const extensions = withRegistered(given);
  if (place === undefined || extensions.some(({ name }) => name === 'aop')) return extensions;
  try {
    const { aop } = (await importPackage('@mini/aop', root)) as { aop: () => Extension };
    return withRegistered([aop(), ...given]);
  } catch (cause) {
    const message = `This needs @mini/aop, which ${isNotFound(cause) ? 'is not installed' : `cannot be loaded: ${messageOf(cause)}`}.`;
    const remedy = 'Install @mini/aop. In a bundle, import it and pass "extensions: [aop()]".';
    report.error(problem('AOP_NOT_INSTALLED', place, message, remedy, isNotFound(cause) ? undefined : cause));
    return extensions;
  }
}

/** Looks from this package, then from the application, for installers that let a package see only what it declares. */
async function importPackage(name: string, root: string): Promise<unknown> {
  try {
    return await import(/* @vite-ignore */ name);
  } catch (error) {
    if (!isNotFound(error)) throw error;
    return import(/* @vite-ignore */ pathToFileURL(nodeModule.createRequire(join(root, 'main.js')).resolve(name)).href);
  }
}

function isNotFound(error: unknown): boolean {
  return /Cannot find (module|package) '@mini\/aop'/.test(messageOf(error));
}
