import { decode, encode, type SourceMapSegment } from '@jridgewell/sourcemap-codec';
import type { Insertion } from './insertions.js';

/** The members of a source map that matter here. */
export interface SourceMap {
  readonly version: number;
  readonly sources: string[];
  readonly sourcesContent?: string[];
  readonly names: string[];
  readonly mappings: string;
}

const LINE_BREAK = /\r\n|[\n\r\u2028\u2029]/g;
const INLINE = '//# sourceMappingURL=data:application/json;';

/** A map from a text to itself, word by word. */
export function identityMap(source: string, file: string): SourceMap {
  const lines = source
    .split(LINE_BREAK)
    .map((text, line) =>
      Array.from(text.matchAll(/\w+|\S/g), ({ index }): SourceMapSegment => [index, 0, line, index]),
    );
  return { version: 3, sources: [file], sourcesContent: [source], names: [], mappings: encode(lines) };
}

/** Moves each position in the map of `source` by the text that was inserted before it on its line. */
export function shiftMap(map: SourceMap, source: string, insertions: readonly Insertion[]): SourceMap {
  const lineStarts = [0, ...Array.from(source.matchAll(LINE_BREAK), (found) => found.index + found[0].length)];
  const lines = decode(map.mappings);
  let next = 0;
  for (const [line, lineStart] of lineStarts.entries()) {
    while ((insertions[next]?.at ?? Infinity) < lineStart) next++;
    let shift = 0;
    for (const segment of lines[line] ?? []) {
      while ((insertions[next]?.at ?? Infinity) <= lineStart + segment[0]) shift += insertions[next++]!.text.length;
      segment[0] += shift;
    }
  }
  return { ...map, mappings: encode(lines) };
}

/** The map in a comment's text, if it holds one that has mappings of its own. */
export function readInlineMap(comment: string): SourceMap | undefined {
  if (!comment.startsWith(INLINE) || !comment.includes('base64,')) return undefined;
  const map = JSON.parse(Buffer.from(comment.slice(comment.indexOf(',') + 1), 'base64').toString()) as SourceMap;
  return typeof map.mappings === 'string' ? map : undefined;
}

export function inlineComment(map: SourceMap): string {
  return `${INLINE}base64,${Buffer.from(JSON.stringify(map)).toString('base64')}`;
}
