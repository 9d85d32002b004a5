import type { LoadFnOutput } from 'node:module';
import { fileURLToPath } from 'node:url';
import { parse } from 'es-module-lexer';
import type { Fault } from '../../../internal/problems.js';
import { isWatched, pathOf, type ApplicationFiles } from './application-files.js';
import type { Coverage } from './coverage.js';

/** The name of the global that the appended line calls. It is no symbol, since a module may shadow `Symbol`. */
export const ON_EVALUATED = '@mini/aop/register:evaluated';

/**
 * Called when a module has been evaluated. `all` is its namespace or `module.exports`, if `bindings` is incomplete.
 * Each binding is a getter, since reading it throws if it is a type, or is uninitialised in a circular import.
 * `fault` is the warning for what `module(…)` could not reach.
 */
export type OnEvaluated = (file: string, bindings: readonly (() => unknown)[], all: unknown, fault?: Fault) => void;

/** If a module has an unclosed bracket, Node's syntax error quotes the appended line, so that line explains itself. */
const NOTE = '/* Added by @mini/aop/register. A syntax error here means that something above is left open. */';

export function isEsModule(url: string, { format, source }: LoadFnOutput): boolean {
  return Boolean(source) && url.startsWith('file:') && (format === 'module' || format === 'module-typescript');
}

/** Marks an ES module if it is covered, and appends a line that reports its exports. No existing line moves. */
export function withLastLine(
  url: string,
  loaded: LoadFnOutput,
  files: ApplicationFiles,
  coverage: Coverage,
): LoadFnOutput {
  if (!isEsModule(url, loaded)) return loaded;
  const file = fileURLToPath(url);
  if (!isWatched(files, file)) return loaded;
  const text = typeof loaded.source === 'string' ? loaded.source : new TextDecoder().decode(loaded.source);
  const { code, fault } = coverage.mark(text, pathOf(files, file));
  return { ...loaded, source: `${code}\n${NOTE};${lastLine(code, url, file, fault)}\n` };
}

function lastLine(text: string, url: string, file: string, fault: Fault | undefined): string {
  const call = (bindings: string, all: string): string =>
    `globalThis[${JSON.stringify(ON_EVALUATED)}]?.(${JSON.stringify(file)}, [${bindings}], ${all}, ${JSON.stringify(fault)});`;
  const names = exportedBindings(text);
  if (names) return call(names.map((name) => `() => ${name}`).join(', '), 'undefined');
  // Importing itself does not change the order of evaluation, but costs one more resolution, so it is the fallback.
  return `import * as __miniSelf from ${JSON.stringify(url)}; ${call('', '__miniSelf')}`;
}

/** The local names of a module's exports, or `undefined` if an export is unnamed, as `export default new A()` is. */
function exportedBindings(text: string): string[] | undefined {
  const names: string[] = [];
  try {
    for (const each of parse(text)[1]) {
      if (each.type !== 'direct' || each.typeOnly) continue;
      if (each.localName === undefined) return undefined;
      names.push(each.localName);
    }
  } catch {
    // The source is JSX that a later hook compiles, or has a syntax error that Node is about to report.
    return undefined;
  }
  return names;
}

export function importsOwnFile(source: string): boolean {
  return parse(source)[0].some(
    (each) => (each.type === 'static' || each.type === 'reexport-star') && each.specifier.startsWith('.'),
  );
}
