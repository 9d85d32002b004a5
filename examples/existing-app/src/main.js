// An Express application with hand-wired classes. It sends itself one order, and stops.
import { once } from 'node:events';
import { createApp } from './http/app.js';
import { OrderService } from './shop/order-service.js';
import { Payments } from './shop/payments.js';
import { Stock } from './shop/stock.js';

const server = createApp(new OrderService(new Stock(), new Payments())).listen(0, '127.0.0.1');
await once(server, 'listening');

const response = await fetch(`http://127.0.0.1:${server.address().port}/orders`, {
  method: 'POST',
  headers: { 'content-type': 'application/json' },
  body: JSON.stringify({ item: 'tea', count: 2, cardToken: 'tok_4242' }),
});
console.log(response.status, await response.text());
server.close();
