import { Timings } from '@mini/aop';
import { WebApplication } from '@mini/web';
import { OrderService } from './shop/service/order-service.js';

const application = await WebApplication.run({ root: import.meta.dirname, config: '../application.properties' });
const orders = application.context.getBean(OrderService);

console.log('\nA call that succeeds:');
await orders.place('tea', 2);

console.log('\nA call that fails:');
await orders.place('coffee', 1).catch((error: Error) => console.log(`the caller gets: ${error.message}`));

console.log('\nA call over HTTP:');
const response = await fetch(`${application.url}/orders?item=tea`, { method: 'POST' });
console.log(response.status, await response.text());

console.log('\nTimings:');
for (const { signature, count, errors, p50, p99 } of application.context.getBean(Timings).all()) {
  console.log(`${signature}: ${count} calls, ${errors} failed, p50 ${p50.toFixed(2)} ms, p99 ${p99.toFixed(2)} ms`);
}

await application.close();
