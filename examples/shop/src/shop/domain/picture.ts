import { Refusal } from './refusal.js';

export interface Picture {
  type: string;
  bytes: Uint8Array;
}

/** How each kind of file starts, in hex. SVG is left out, since it can hold scripts. */
const SIGNATURES = {
  'image/png': /^89504e470d0a1a0a/,
  'image/jpeg': /^ffd8ff/,
  'image/webp': /^52494646.{8}57454250/,
};

/** Tells the type from the bytes. The name and the type that came with an upload are only the sender's word. */
export function toPicture(bytes: Buffer): Picture {
  const start = bytes.toString('hex', 0, 12);
  for (const [type, signature] of Object.entries(SIGNATURES)) if (signature.test(start)) return { type, bytes };
  throw new Refusal('picture', 'Choose a PNG, JPEG or WebP picture.');
}
