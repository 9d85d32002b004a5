import { charge } from './payments.js';

const PRICE = 3;

export class OrderService {
  #lastId = 0;

  constructor(stock) {
    this.stock = stock;
  }

  async place(item, count, cardToken) {
    await this.stock.take(item, count);
    await charge(cardToken, count * PRICE);
    return { id: ++this.#lastId, item };
  }
}
