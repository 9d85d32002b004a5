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
import { FruitChange, NewFruit } from '../domain/fruit.js';
import { Basket } from '../domain/order.js';
import { FruitService } from '../service/fruit-service.js';
import { OrderService } from '../service/order-service.js';
import { ID } from './fruit-controller.js';
import { NeedsLogin } from './login-interceptor.js';

@RestController()
@RequestMapping('/api')
export class ApiController {
  constructor(
    private readonly fruits: FruitService,
    private readonly orders: OrderService,
  ) {}

  @GetMapping('/fruits')
  listFruits() {
    return this.fruits.findAll();
  }

  @GetMapping(`/fruits/${ID}`)
  showFruit(@PathVariable() id: number) {
    return this.fruits.find(id);
  }

  @PostMapping('/fruits')
  async addFruit(@RequestBody(NewFruit) body: NewFruit) {
    const fruit = await this.fruits.add(body);
    return ResponseEntity.created(`/api/fruits/${fruit.id}`).body(fruit);
  }

  @PatchMapping(`/fruits/${ID}`)
  changeFruit(@PathVariable() id: number, @RequestBody(FruitChange) change: FruitChange) {
    return this.fruits.change(id, change);
  }

  @DeleteMapping(`/fruits/${ID}`)
  @ResponseStatus(204)
  async deleteFruit(@PathVariable() id: number) {
    await this.fruits.remove(id);
  }

  @GetMapping('/orders')
  @NeedsLogin()
  listOrders() {
    return this.orders.findLatest();
  }

  @PostMapping('/orders')
  @ResponseStatus(201)
  placeOrder(@RequestBody(Basket) basket: Basket) {
    return this.orders.place(basket);
  }
}
