// An Express application whose services are a class, a factory and a function. It sends itself one order, and stops.
import { once } from 'node:events';
import { createApp } from './http/app.js';
import { OrderService } from './services/order-service.js';
import { createStock } from './services/stock.js';

const stock = createStock(new Map([['tea', 5]]));
const server = createApp(new OrderService(stock)).listen(0, '127.0.0.1');
await once(server, 'listening');

const response = await fetch(`http://127.0.0.1:${server.address().port}/orders`, {
  method: 'POST',
  headers: { 'content-type': 'application/json' },
  body: JSON.stringify({ item: 'tea', count: 2, cardToken: 'tok_4242' }),
});
console.log(response.status, await response.text());
server.close();
