import { PgTransactionManager, type PgClient } from '@mini/aop';
import { Autowired, Bean, Configuration, Logger, token, Value } from '@mini/core';
import pg from 'pg';
import { EmbeddedPool } from './embedded-pool.js';

export interface Pool {
  connect(): Promise<PgClient>;
  end(): Promise<void>;
}
export const Pool = token<Pool>('Pool');

@Configuration()
export class Database {
  @Bean({ provides: Pool, destroyMethod: 'end' })
  pool(@Value('${database.url}') url: string, @Autowired(Logger) logger: Logger): Pool {
    if (!url) return new EmbeddedPool();
    const pool = new pg.Pool({ connectionString: url, connectionTimeoutMillis: 10_000 });
    return pool.on('error', (error) => logger.warn(`An idle database connection was lost: ${error.message}`));
  }

  /** Repositories send their SQL through it, and so join the transaction that the service's call is in. */
  @Bean()
  transactions(@Autowired(Pool) pool: Pool): PgTransactionManager {
    return new PgTransactionManager(pool);
  }
}
