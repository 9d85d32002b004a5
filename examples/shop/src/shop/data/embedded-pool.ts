import { PGlite } from '@electric-sql/pglite';
import type { PgClient } from '@mini/aop';

/** PGlite as a pool. It has one connection, so callers take turns: otherwise their transactions would mix. */
export class EmbeddedPool {
  readonly #database = new PGlite();
  #lastTurn = Promise.resolve();

  async connect(): Promise<PgClient> {
    const turnBefore = this.#lastTurn;
    let release!: () => void;
    this.#lastTurn = new Promise((resolve) => (release = resolve));
    await turnBefore;
    return { query: (text, values) => this.#database.query(text, values), release };
  }

  async end(): Promise<void> {
    await this.#lastTurn;
    await this.#database.close();
  }
}
