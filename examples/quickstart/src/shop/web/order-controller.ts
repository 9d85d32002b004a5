import { RequestMapping, RequestParam, RestController } from '@mini/web';
import { OrderService, type Order } from '../service/order-service.js';

@RestController()
export class OrderController {
  constructor(private readonly orders: OrderService) {}

  @RequestMapping({ path: '/orders', method: 'POST' })
  place(@RequestParam('item') item: string): Promise<Order> {
    return this.orders.place(item, 1);
  }
}
