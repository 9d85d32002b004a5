// Build plugins that mark an application's functions and classes, so that `@mini/aop/register` finds them in the bundle.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { lazy } from '../../../internal/memoize.js';
import { SCRIPT_EXTENSION } from '../marking/module-table.js';
import { inlineComment, readInlineMap, type SourceMap } from '../marking/source-maps.js';
import { NAME, Sources, type Marked } from './sources.js';

/** The options of each plugin, and of the webpack loader. */
export interface BundlerOptions {
  /** The folder where packages and the globs of `module(…)` start, from the project's folder. Default: `src`. */
  readonly root?: string;
}

// The bundlers' own types would make each of them a dependency, so these are the members that are used.

interface EsbuildBuild {
  readonly initialOptions: { readonly absWorkingDir?: string | undefined; metafile?: boolean | undefined };
  onLoad(
    options: { filter: RegExp; namespace: string },
    load: (file: { path: string }) => { contents?: string; loader?: 'default'; warnings: { text: string }[] },
  ): void;
  onEnd(end: (result: { metafile?: { inputs: object } | undefined }) => void): void;
}

interface RollupPlugin {
  readonly name: string;
  readonly enforce: 'pre';
  readonly apply: 'build';
  configResolved(config: { root: string }): void;
  transform(this: { warn(message: string): void }, source: string, id: string): Marked | undefined;
  buildEnd(error?: Error): void;
}

interface WebpackLoader {
  readonly rootContext: string;
  readonly resourcePath: string;
  readonly _compilation?: Partial<WebpackCompilation>;
  getOptions(): BundlerOptions;
  emitWarning(warning: Error): void;
  callback(error: null, code: string, map?: SourceMap): void;
}

interface WebpackCompilation {
  readonly compiler: { isChild(): boolean };
  readonly errors: Error[];
  readonly hooks: {
    finishModules: { tap(name: string, finish: (modules: Iterable<{ resource?: string }>) => void): void };
  };
}

const checkedCompilations = new WeakSet<WebpackCompilation>();

/**
 * The plugin for esbuild, and for tools that run on it, such as tsup.
 *
 * @example
 * await build({ entryPoints: ['src/main.ts'], bundle: true, platform: 'node', plugins: [esbuild()] });
 */
export function esbuild(options: BundlerOptions = {}): { name: string; setup(build: EsbuildBuild): void } {
  return {
    name: NAME,
    setup(build) {
      const project = build.initialOptions.absWorkingDir ?? '.';
      const sources = new Sources(project, options.root);
      build.initialOptions.metafile = true;
      build.onLoad({ filter: SCRIPT_EXTENSION, namespace: 'file' }, ({ path }) => {
        const warnings: { text: string }[] = [];
        const read = (): string => readFileSync(path, 'utf8');
        const marked = sources.mark(
          path,
          read,
          (text) => warnings.push({ text }),
          (source) => mapOfFile(source, path),
        );
        return marked
          ? { contents: marked.code + inlineComment(marked.map), loader: 'default', warnings }
          : { warnings };
      });
      build.onEnd(({ metafile }) => {
        // A build that has failed has no metafile.
        if (metafile) sources.requireOne();
        const unseen = sources.unseen(Object.keys(metafile?.inputs ?? {}).map((input) => resolve(project, input)));
        // esbuild prints no warning that `onEnd` gives.
        for (const path of unseen)
          process.emitWarning(`Another plugin has loaded ${path}, so nothing in it can be advised.`);
      });
    },
  };
}

/** The map that a compiled file names. esbuild would follow it, but sees only the last map, which is the plugin's. */
function mapOfFile(source: string, file: string): SourceMap | undefined {
  const [comment, url] = /\/\/# sourceMappingURL=(\S+)(?=\s*$)/.exec(source) ?? [];
  if (comment === undefined || url === undefined) return undefined;
  if (url.startsWith('data:')) return readInlineMap(comment);
  const path = resolve(dirname(file), url);
  if (!existsSync(path)) return undefined;
  const { sourceRoot = '', ...map } = JSON.parse(readFileSync(path, 'utf8')) as SourceMap & { sourceRoot?: string };
  return { ...map, sources: map.sources.map((each) => resolve(dirname(path), sourceRoot, each)) };
}

/** The plugin for Rollup, Rolldown and Vite. */
export function rollup(options: BundlerOptions = {}): RollupPlugin {
  let project = '.';
  const sourcesOfProject = lazy(() => new Sources(project, options.root));
  return {
    name: NAME,
    enforce: 'pre',
    apply: 'build',
    configResolved({ root }) {
      project = root;
    },
    transform(source, id) {
      return sourcesOfProject().mark(
        id,
        () => source,
        (message) => this.warn(message),
      );
    },
    buildEnd: (error) => (error ? undefined : sourcesOfProject().requireOne()),
  };
}

/**
 * The loader for webpack.
 *
 * @example
 * rules: [{ test: /\.[jt]s$/, enforce: 'post', loader: '@mini/aop/bundler' }]
 */
export default function webpackLoader(this: WebpackLoader, source: string, map?: SourceMap | string): void {
  const given = typeof map === 'string' ? (JSON.parse(map) as SourceMap) : map;
  const warn = (message: string): void => this.emitWarning(new Error(message));
  const sources = new Sources(this.rootContext, this.getOptions().root);
  const marked = sources.mark(
    this.resourcePath,
    () => source,
    warn,
    () => given,
  );
  // A loader that runs in a thread gets a compilation without hooks.
  if (this._compilation?.hooks) checkCompilation(this._compilation as WebpackCompilation, sources);
  this.callback(null, marked?.code ?? source, marked?.map ?? given);
}

/** Webpack runs a loader only for what has changed, so its list of modules says whether any is under the root. */
function checkCompilation(compilation: WebpackCompilation, sources: Sources): void {
  if (checkedCompilations.has(compilation) || compilation.compiler.isChild()) return;
  checkedCompilations.add(compilation);
  compilation.hooks.finishModules.tap(NAME, (modules) => {
    if (![...modules].some(({ resource = '' }) => sources.pathOf(resource)))
      compilation.errors.push(sources.noFileError());
  });
}
