import { ApplicationEventPublisher, Scheduled, Service } from '@mini/core';
import { FruitRepository } from '../data/fruit-repository.js';
import { StockChanged } from '../domain/stock-changed.js';

const LOWEST_STOCK = 10;

@Service()
export class DeliveryJob {
  constructor(
    private readonly fruits: FruitRepository,
    private readonly events: ApplicationEventPublisher,
  ) {}

  /** Like any service's method, it is logged, timed and transactional. It does no harm if several processes run it. */
  @Scheduled({ cron: '${shop.delivery}' })
  async deliver(): Promise<void> {
    for (const { id, stock } of await this.fruits.fillUpTo(LOWEST_STOCK)) {
      await this.events.publishEvent(new StockChanged(id, stock));
    }
  }
}
