import { PgTransactionManager } from '@mini/aop';
import { Component } from '@mini/core';
import { HealthCheck } from '@mini/web';

/** Makes `/health` fail while the database does not answer, since the shop can do nothing without it. */
@Component({ provides: HealthCheck })
export class DatabaseCheck implements HealthCheck {
  constructor(private readonly db: PgTransactionManager) {}

  async check(): Promise<void> {
    await this.db.query('select 1');
  }
}
