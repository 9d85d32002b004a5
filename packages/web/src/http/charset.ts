import { isUtf8 } from 'node:buffer';
import { HttpError, quote } from './http-error.js';

/** Gives `undefined` for bytes that are not valid in its charset. */
export type Decoder = (bytes: Buffer) => string | undefined;

export const UTF_8: Decoder = (bytes) => (isUtf8(bytes) ? bytes.toString() : undefined);

/** The decoder for the `charset` that a request declares. */
export function decoderFor(charset = 'utf-8'): Decoder {
  if (/^utf-?8$/i.test(charset)) return UTF_8;
  // To TextDecoder, this name means Windows-1252.
  if (/^iso-8859-1$/i.test(charset)) return (bytes) => bytes.toString('latin1');
  let decoder: InstanceType<typeof TextDecoder>;
  try {
    decoder = new TextDecoder(charset, { fatal: true });
  } catch (cause) {
    throw new HttpError(415, `The charset ${quote(charset)} is not supported. Send UTF-8.`, { cause });
  }
  return (bytes) => {
    try {
      // Streaming avoids a short cut by which some releases of Node read Windows-1252 as Latin-1.
      return decoder.decode(bytes, { stream: true }) + decoder.decode();
    } catch {
      return undefined;
    }
  };
}

const BYTE_ORDER_MARKS = Object.entries({ efbbbf: 'utf-8', fffe: 'utf-16le', feff: 'utf-16be' });

/** A whole body as text. Where no charset is declared, or one of Unicode's, a byte-order mark decides. */
export function decodeBody(bytes: Buffer, declared = 'utf-8'): string {
  // Every mark starts with a byte that no ASCII character has.
  const isPlain = declared === 'utf-8' && (bytes[0] ?? 0) < 0x80 && isUtf8(bytes);
  if (isPlain) return bytes.toString();
  const start = /^utf/i.test(declared) ? bytes.toString('hex', 0, 3) : '';
  const [mark, charset] = BYTE_ORDER_MARKS.find(([each]) => start.startsWith(each)) ?? ['', declared];
  const text = decoderFor(charset)(bytes.subarray(mark.length / 2));
  if (text === undefined) {
    throw new HttpError(400, `The body is not valid ${charset}. Name its charset in the Content-Type header.`);
  }
  return text;
}

const NEEDS_DECODING = /[%\x80-\xff]/;

/** Decodes `%XX` in text that holds one byte in each character. Gives `undefined` where it is malformed. */
export function percentDecode(text: string, decode: Decoder): string | undefined {
  if (!NEEDS_DECODING.test(text)) return text;
  if (/%(?![\da-f]{2})/i.test(text)) return undefined;
  const bytes = text.replace(/%(..)/g, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  return decode(Buffer.from(bytes, 'latin1'));
}

/** Writes what `unsafe` matches as the `%XX` of its UTF-8 bytes. */
export function percentEncode(text: string, unsafe: RegExp): string {
  return text.replace(unsafe, (run) => Buffer.from(run).toString('hex').toUpperCase().replace(/../g, '%$&'));
}
