import type { ServerResponse } from 'node:http';

/** Tells caches that the response depends on a header of the request. */
export function addVary(response: ServerResponse, name: string): void {
  const listed = String(response.getHeader('vary') ?? '')
    .toLowerCase()
    .split(/\s*,\s*/);
  if (!response.headersSent && !listed.includes(name.toLowerCase())) response.appendHeader('vary', name);
}
