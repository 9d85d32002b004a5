import Fastify from 'fastify';
import { pino } from 'pino';
import { Histogram } from 'prom-client';
import { receiptFor, REDACT } from '../../cases/order.js';
import { Order } from './order-schema.js';
import { report } from './report.js';

const [file, mode] = process.argv.slice(2);
const signature = 'OrderService.place';
const logger = pino({ redact: REDACT }, pino.destination({ dest: file, sync: mode === 'sync' }));
const histogram = new Histogram({ name: 'duration_seconds', help: 'Time in a method.', labelNames: ['signature'] });
const place = async (order) => receiptFor(order);

let count = 0;
const app = Fastify();
app.post('/orders', async (request) => {
  const order = Order.parse(request.body);
  const end = histogram.startTimer({ signature });
  const result = await place(order);
  const durationMs = Math.round(end() * 1e6) / 1000;
  logger.info({ signature, args: [order], result, durationMs, requestId: request.id }, signature);
  count++;
  return result;
});
await app.listen({ port: 0, host: '127.0.0.1' });
report(app.server.address().port, () => count);
