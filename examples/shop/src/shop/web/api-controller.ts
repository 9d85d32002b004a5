import {
  DeleteMapping,
  GetMapping,
  PatchMapping,
  PathVariable,
  PostMapping,
  RequestBody,
  RequestMapping,
  ResponseEntity,
  ResponseStatus,
  RestController,
} from '@mini/web';
import { Fruit, FruitChange, NewFruit } from '../domain/fruit.js';
import { Basket, Order } from '../domain/order.js';
import { FruitService } from '../service/fruit-service.js';
import { OrderService } from '../service/order-service.js';
import { ID } from './fruit-controller.js';
import { Public } from './login-interceptor.js';

@RestController()
@RequestMapping('/api')
export class ApiController {
  constructor(
    private readonly fruits: FruitService,
    private readonly orders: OrderService,
  ) {}

  @GetMapping({ path: '/fruits', summary: 'List the fruit', returns: Fruit.array() })
  @Public()
  listFruits() {
    return this.fruits.findAll();
  }

  @GetMapping({ path: `/fruits/${ID}`, summary: 'Show a fruit', returns: Fruit })
  @Public()
  showFruit(@PathVariable() id: number) {
    return this.fruits.find(id);
  }

  @PostMapping({ path: '/fruits', summary: 'Add a fruit', returns: Fruit })
  @ResponseStatus(201)
  async addFruit(@RequestBody(NewFruit) body: NewFruit) {
    const fruit = await this.fruits.add(body);
    return ResponseEntity.created(`/api/fruits/${fruit.id}`).body(fruit);
  }

  @PatchMapping({ path: `/fruits/${ID}`, summary: 'Change a fruit, or take a delivery', returns: Fruit })
  changeFruit(@PathVariable() id: number, @RequestBody(FruitChange) change: FruitChange) {
    return this.fruits.change(id, change);
  }

  @DeleteMapping({ path: `/fruits/${ID}`, summary: 'Delete a fruit' })
  @ResponseStatus(204)
  async deleteFruit(@PathVariable() id: number) {
    await this.fruits.remove(id);
  }

  @GetMapping({ path: '/orders', summary: 'List the latest orders', returns: Order.array() })
  listOrders() {
    return this.orders.findLatest();
  }

  @PostMapping({ path: '/orders', summary: 'Place an order', returns: Order })
  @ResponseStatus(201)
  placeOrder(@RequestBody(Basket) basket: Basket) {
    return this.orders.place(basket);
  }
}
