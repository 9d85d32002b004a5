import type { LoadFnOutput } from 'node:module';
import { fileURLToPath } from 'node:url';
import { parse } from 'es-module-lexer';
import { isWatched, type ApplicationFiles } from './application-files.js';

/** The global that a module's last line calls. It is a string because a module may declare a `Symbol` of its own. */
export const ON_EVALUATED = '@mini/aop/register:evaluated';

/**
 * Hears that a module has run. `all` is its namespace or `module.exports`, where `bindings` may not be everything.
 * A binding is behind a function, since reading it throws if it is a type, or an import that a cycle has left unset.
 */
export type OnEvaluated = (file: string, bindings: readonly (() => unknown)[], all?: unknown) => void;

/** Node shows the line that it could not parse, which is ours if the module ends too early. */
const NOTE = '/* Added by @mini/aop/register. A syntax error here means that something above is left open. */';

/** What Node loaded, with one line added that reports the exports. Nothing before that line moves. */
export function withLastLine(url: string, loaded: LoadFnOutput, files: ApplicationFiles): LoadFnOutput {
  const { format, source } = loaded;
  if (!source || !url.startsWith('file:') || (format !== 'module' && format !== 'module-typescript')) return loaded;
  const file = fileURLToPath(url);
  if (!isWatched(files, file)) return loaded;
  const text = typeof source === 'string' ? source : new TextDecoder().decode(source);
  return { ...loaded, source: `${text}\n${NOTE};${lastLine(text, url, file)}\n` };
}

function lastLine(text: string, url: string, file: string): string {
  const call = `globalThis[${JSON.stringify(ON_EVALUATED)}]?.(${JSON.stringify(file)}`;
  const names = exportedBindings(text);
  if (names) return `${call}, [${names.map((name) => `() => ${name}`).join(', ')}]);`;
  // A module that imports itself changes no order, but costs one more resolution.
  return `import * as __miniSelf from ${JSON.stringify(url)}; ${call}, [], __miniSelf);`;
}

/** The local names of what a module exports itself; `undefined` where an export has none, as in `export default new A()`. */
function exportedBindings(text: string): string[] | undefined {
  const names: string[] = [];
  try {
    for (const each of parse(text)[1]) {
      if (each.type !== 'direct' || each.typeOnly) continue;
      if (each.localName === undefined) return undefined;
      names.push(each.localName);
    }
  } catch {
    // It is JSX that a later hook compiles, or has a syntax error that Node is about to report.
    return undefined;
  }
  return names;
}
