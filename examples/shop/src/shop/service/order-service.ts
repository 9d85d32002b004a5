import { ApplicationEventPublisher, Service } from '@mini/core';
import { FruitRepository } from '../data/fruit-repository.js';
import { OrderRepository } from '../data/order-repository.js';
import type { Basket, Order, OrderLine } from '../domain/order.js';
import { Refusal } from '../domain/refusal.js';
import { StockChanged } from '../domain/stock-changed.js';

@Service()
export class OrderService {
  constructor(
    private readonly fruits: FruitRepository,
    private readonly orders: OrderRepository,
    private readonly events: ApplicationEventPublisher,
  ) {}

  async findLatest(): Promise<Order[]> {
    return this.orders.findLatest();
  }

  /** All or nothing: if one fruit runs out, the transaction from application.properties puts the others back. */
  async place({ quantities }: Basket): Promise<Order> {
    const lines: OrderLine[] = [];
    // Whole-number keys come in ascending order. Every order so locks its rows in the same order, and none deadlock.
    for (const [id, quantity] of Object.entries(quantities)) {
      if (quantity > 0) lines.push(await this.#take(Number(id), quantity));
    }
    return this.orders.insert(lines);
  }

  async #take(id: number, quantity: number): Promise<OrderLine> {
    const taken = await this.fruits.take(id, quantity);
    if (taken) {
      await this.events.publishEvent(new StockChanged(id, taken.stock));
      return { name: taken.name, price: taken.price, quantity };
    }
    const fruit = await this.fruits.find(id);
    const reason = fruit ? `Not enough ${fruit.name}: ${fruit.stock} left.` : `Fruit ${id} is not on sale.`;
    throw new Refusal(`quantities.${id}`, reason);
  }
}
