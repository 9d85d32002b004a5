import { Service } from '@mini/core';
import { Stock } from '../data/stock.js';

export interface Order {
  id: number;
  item: string;
}

@Service()
export class OrderService {
  #lastId = 0;

  constructor(private readonly stock: Stock) {}

  async place(item: string, count: number): Promise<Order> {
    this.stock.take(item, count);
    return { id: ++this.#lastId, item };
  }
}
