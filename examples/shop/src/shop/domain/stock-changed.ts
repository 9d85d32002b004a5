/** The event that says how many pieces of a fruit there are now. */
export class StockChanged {
  constructor(
    readonly id: number,
    readonly stock: number,
  ) {}
}
