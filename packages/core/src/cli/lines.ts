import { markedUtf16 } from '../config/text-file.js';
import { CommandError } from './command.js';

/**
 * Reads text as it comes, and gives the whole lines of each chunk. It is UTF-8, or UTF-16 as PowerShell redirects it.
 * `readline` would also break a line at U+2028, which JSON leaves in its strings.
 */
export async function* readLines(input: AsyncIterable<Buffer>): AsyncGenerator<string[]> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let unfinished = '';
  for await (const chunk of input) {
    decoder ??= new TextDecoder(encodingOf(chunk));
    const lines = decoder.decode(chunk, { stream: true }).split('\n');
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop()!;
    yield lines.map((line) => line.replace(/\r$/, ''));
  }
  unfinished += decoder?.decode() ?? '';
  if (unfinished) yield [unfinished];
}

function encodingOf(start: Buffer): string {
  if (start.toString('hex', 0, 2) === '1f8b')
    throw new CommandError('The log is compressed. Try: zcat app.log.gz | mini logs');
  return markedUtf16(start) ?? 'utf-8';
}
