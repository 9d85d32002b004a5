export const URL_ENCODED = 'application/x-www-form-urlencoded';
export const MULTIPART = 'multipart/form-data';

/** A `Content-Type`, in lower case. */
export interface MediaType {
  /** The type and subtype, without parameters. */
  readonly essence: string;
  readonly charset: string | undefined;
}

export function parseMediaType(header = 'application/octet-stream'): MediaType {
  const text = header.toLowerCase();
  const end = text.indexOf(';');
  if (end < 0) return { essence: text.trim(), charset: undefined };
  return { essence: text.slice(0, end).trim(), charset: /;\s*charset="?([^";\s]+)/.exec(text)?.[1] };
}

export function isJson({ essence }: MediaType): boolean {
  return essence === 'application/json' || essence.endsWith('+json');
}

/** Whether a range, such as `text/*` or `application/*+json`, takes in a type. */
export function includesType(range: string, essence: string): boolean {
  if (range === essence || range === '*/*') return true;
  const [start = '', end] = range.split('*');
  return end !== undefined && essence.startsWith(start) && essence.endsWith(end);
}
