import { GetMapping, RequestHeader, RestController, ServerSentEvent } from '@mini/web';
import { EventEmitter, on } from 'node:events';
import { expect, it, onTestFinished } from 'vitest';
import { launchChromium } from '../support/chromium.js';
import { freePort, startNginx } from '../support/nginx.js';
import { serve } from '../web/server.js';

const PAGE = `<script>
  const heard = [];
  const source = new EventSource('/events');
  for (const name of ['open', 'message', 'seats', 'forged'])
    source.addEventListener(name, ({ data, lastEventId }) => heard.push([name, data, lastEventId].join('|')));
</script>`;

it('reaches an EventSource in Chromium through nginx event by event, and goes on after a restart', async () => {
  const changes = new EventEmitter();
  const resumedFrom: unknown[] = [];
  @RestController()
  class Feed {
    @GetMapping({ path: '/', produces: 'text/html' })
    page() {
      return PAGE;
    }
    @GetMapping({ path: '/events', produces: 'text/event-stream' })
    async *events(signal: AbortSignal, @RequestHeader({ name: 'last-event-id', required: false }) last?: string) {
      resumedFrom.push(last);
      for await (const [item] of on(changes, 'item', { signal })) yield item;
    }
  }
  const properties = { 'server.port': await freePort(), 'web.sse.heartbeat': '200ms', 'server.shutdown-timeout': '1h' };
  const app = await serve([Feed], properties);
  const port = await freePort();
  // Buffering is on, as it is by default. Without a heartbeat, nginx would close a stream that is silent for 2 seconds.
  const location = `proxy_pass ${app.url}; proxy_http_version 1.1; proxy_read_timeout 2s;`;
  const nginx = await startNginx(port, `server { listen 127.0.0.1:${port}; location / { ${location} } }`);
  onTestFinished(nginx.stop);
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  const hears = (...events) => expect.poll(() => page.evaluate('heard.splice(0)'), { timeout: 20_000 }).toEqual(events);

  await page.goto(`http://127.0.0.1:${port}`);
  await hears('open||');
  changes.emit('item', { left: 12 });
  await hears('message|{"left":12}|');
  await page.waitForTimeout(2500);
  changes.emit(
    'item',
    new ServerSentEvent({ event: 'seats', id: 7, retry: 2000, data: 'Grüße\n\nevent: forged\ndata: x' }),
  );
  await hears('seats|Grüße\n\nevent: forged\ndata: x|7');

  await app.close();
  await serve([Feed], properties);
  await hears('open||');
  expect(resumedFrom).toEqual([undefined, '7']);

  await page.close();
  await expect.poll(() => changes.listenerCount('item'), { timeout: 10_000 }).toBe(0);
}, 90_000);
