// `--import` makes Node start the entry script with its loader for ES modules. That loader knows nothing of `require`
// hooks such as ts-node's, and gives CommonJS TypeScript a `require` that no hook sees. These functions undo both.
import Module, { type LoadFnOutput, type LoadHookContext } from 'node:module';
import { extname } from 'node:path';
import { pathToFileURL } from 'node:url';

/** The entry script. It is plain data, since the hooks thread gets a copy. */
export interface Entry {
  readonly url: string;
  readonly hasRequireHook: boolean;
}

/** With no source, Node hands the file to its CommonJS loader. */
export const FOR_REQUIRE = { format: 'commonjs', shortCircuit: true } as const;

export function describeEntry(file: string | undefined): Entry | undefined {
  if (file === undefined) return undefined;
  const extension = extname(file);
  const isOwned = extension in Module.createRequire(file).extensions;
  return { url: pathToFileURL(file).href, hasRequireHook: isOwned && !['.js', '.cjs', '.mjs'].includes(extension) };
}

/** Whether a `require` hook would load the entry script without the flag. It would not if a loader has claimed it. */
export function isForRequireHook(url: string, context: LoadHookContext, entry: Entry | undefined): boolean {
  const format: string = context.format ?? 'commonjs-typescript';
  return url === entry?.url && entry.hasRequireHook && format === 'commonjs-typescript' && !isRequired(context);
}

/** Takes what the next `load` hook gave, and has CommonJS TypeScript run by the CommonJS loader. */
export function withRealRequire(
  url: string,
  context: LoadHookContext,
  loaded: LoadFnOutput,
  entry?: Entry,
): LoadFnOutput {
  if ((loaded.format as string) !== 'commonjs-typescript' || isRequired(context)) return loaded;
  // An imported module keeps its source, in which Node looks for the names of its exports.
  return url === entry?.url ? FOR_REQUIRE : ({ ...loaded, shouldBeReloadedByCJSLoader: true } as LoadFnOutput);
}

function isRequired({ conditions }: LoadHookContext): boolean {
  return [...(conditions ?? [])].includes('require');
}
