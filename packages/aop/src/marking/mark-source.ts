// The entry of this folder. It loads the parser, so `register/` imports it only once a `module(…)` needs it.
import { parseSync, type ParseResult, type ParserOptions } from 'oxc-parser';
import { markDefinitions } from './definitions.js';
import { MarkWriter } from './mark-writer.js';
import { inlineComment, readInlineMap, shiftMap, type SourceMap } from './source-maps.js';

interface MarkOptions {
  /** The module's path under the root. Its extension says whether it is TypeScript. */
  readonly path: string;
  readonly isBundled?: boolean;
  /** The map that a bundler holds for the source. Otherwise a map in the source's last comment is used. */
  readonly map?: SourceMap | undefined;
}

/** Marks a module's functions and classes, and moves no line. Throws a `SyntaxError` if it cannot read the source. */
export function markSource(source: string, options: MarkOptions): { code: string; map: SourceMap | undefined } {
  const { path, isBundled = false } = options;
  const { program, comments } = parse(source, path);
  const marks = new MarkWriter(source, program, isBundled);
  const helpers = markDefinitions(program, path, marks);
  const { code, insertions } = marks.finish(path, helpers);

  const lastComment = comments.at(-1);
  const comment = lastComment ? source.slice(lastComment.start, lastComment.end) : '';
  const inline = readInlineMap(comment);
  const given = options.map ?? inline;
  const map = given && shiftMap(given, source, insertions);
  if (isBundled || !inline || !map) return { code, map };
  // Node and tsx look for the map at the end of the text.
  return { code: code.replace(comment, '') + inlineComment(map), map };
}

function parse(source: string, path: string): ParseResult {
  let lang: ParserOptions['lang'] = 'jsx';
  if (/\.[cm]?ts$/.test(path)) lang = 'ts';
  if (path.endsWith('.tsx')) lang = 'tsx';
  // Only CommonJS may return at its top level, and a file's name does not always say which kind it is.
  const result = parseSync(path, source, { lang, sourceType: 'unambiguous' });
  const [error] = result.errors;
  if (!error) return result;
  const asCommonJs = parseSync(path, source, { lang, sourceType: 'commonjs' });
  if (asCommonJs.errors.length === 0) return asCommonJs;
  const line = source.slice(0, error.labels[0]?.start).split('\n').length;
  throw new SyntaxError(`${error.message} (line ${line})`);
}
