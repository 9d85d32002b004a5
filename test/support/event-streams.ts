import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { onTestFinished, vi } from 'vitest';

/** Opens a stream, and gathers its text until the test ends. It resolves once the headers have come. */
export async function follow(url: string, headers = {}) {
  const request = get(url, { agent: false, headers: { accept: 'text/event-stream', ...headers } });
  onTestFinished(() => void request.destroy());
  const [response] = (await once(request, 'response')) as [IncomingMessage];
  const stream = {
    response,
    text: '',
    /** Whether the server ended the response, rather than cut its connection. */
    ended: new Promise<boolean>((resolve) => response.on('close', () => resolve(response.complete))),
    until: (text: string) => vi.waitUntil(() => stream.text.includes(text), { timeout: 10_000, interval: 5 }),
    leave: () => void request.destroy(),
  };
  response.setEncoding('utf8').on('data', (chunk) => (stream.text += chunk));
  return stream;
}
