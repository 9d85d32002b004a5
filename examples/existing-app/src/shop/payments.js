export class Payments {
  async charge(cardToken, amount) {
    return { paid: amount };
  }
}
