const PRICE = 3;

export class OrderService {
  #lastId = 0;

  constructor(stock, payments) {
    this.stock = stock;
    this.payments = payments;
  }

  async place(item, count, cardToken) {
    await this.stock.take(item, count);
    await this.payments.charge(cardToken, count * PRICE);
    return { id: ++this.#lastId, item };
  }
}
