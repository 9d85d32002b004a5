import { Timings } from '@mini/aop';
import { PostMapping, RequestBody, RestController, WebApplication } from '@mini/web';
import { receiptFor } from '../../cases/order.js';
import { Order } from './order-schema.js';
import { report } from './report.js';

const [file, mode] = process.argv.slice(2);

class OrderService {
  async place(order) {
    return receiptFor(order);
  }
}

class OrderController {
  constructor(orders) {
    this.orders = orders;
  }
  place(order) {
    return this.orders.place(order);
  }
}
PostMapping({ path: '/orders', args: [RequestBody({ schema: Order })] })(OrderController.prototype, 'place');
RestController({ inject: [OrderService] })(OrderController);

const { url, context } = await WebApplication.run({
  beans: [OrderService, OrderController],
  properties: {
    'server.port': 0,
    'server.host': '127.0.0.1',
    'logging.file': file,
    'logging.async': mode === 'async' || undefined,
    'aspect.log.pointcut': 'execution(* OrderService.*(..))',
    'aspect.log.use': 'logging',
    'aspect.time.pointcut': 'execution(* OrderService.*(..))',
    'aspect.time.use': 'timing',
  },
});
report(Number(new URL(url).port), () => context.getBean(Timings).get('OrderService.place')?.count ?? 0);
