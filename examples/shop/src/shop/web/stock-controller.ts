import { AfterCommit } from '@mini/aop';
import { EventListener } from '@mini/core';
import { GetMapping, RestController } from '@mini/web';
import { EventEmitter, on } from 'node:events';
import { StockChanged } from '../domain/stock-changed.js';
import { FruitService } from '../service/fruit-service.js';
import { Public } from './login-interceptor.js';

/** Keeps the stock up to date on every open page. */
@RestController()
export class StockController {
  /** It has one listener for each open page. */
  readonly #pages = new EventEmitter().setMaxListeners(0);

  constructor(private readonly fruits: FruitService) {}

  /** An order that is rolled back has taken fruit too, and no page should hear of that. */
  @EventListener()
  @AfterCommit()
  announce(change: StockChanged): void {
    this.#pages.emit('change', change);
  }

  @GetMapping({ path: '/stock', produces: 'text/event-stream', summary: 'Follow the stock' })
  @Public()
  async *follow(signal: AbortSignal) {
    // A page that reconnects has missed some changes, so it first gets the whole stock. Listening before that loses none.
    const changes = on(this.#pages, 'change', { signal });
    for (const { id, stock } of await this.fruits.findAll()) yield new StockChanged(id, stock);
    for await (const [change] of changes) yield change as StockChanged;
  }
}
