import { token, type ClassInfo, type Setup } from '@mini/core';
import { problem } from '../../../internal/problems.js';

/** Something that the application cannot serve without, such as its database. */
export interface HealthCheck {
  /**
   * Throws while it is unwell, or gives `false`, `{ ok: false }` or `{ status: 'DOWN' }`. Taking more than 2 seconds
   * counts as unwell too, and aborts `signal`.
   */
  check(signal: AbortSignal): unknown;
}

/**
 * Each bean under this token is asked by `/health` on `management.port`, which reports it by its bean name.
 *
 * @example
 * ```ts
 * @Component({ name: 'postgres', provides: HealthCheck })
 * class PostgresCheck implements HealthCheck {
 *   constructor(private readonly pool: Pool) {}
 *
 *   async check() {
 *     await this.pool.query('select 1');
 *   }
 * }
 * ```
 */
export const HealthCheck = token<HealthCheck>('HealthCheck');

/** `implements HealthCheck` leaves nothing at run time, so `/health` would pass without asking such a bean. */
export function warnOfUnaskedChecks(setup: Setup): void {
  const used = new Set([...setup.find(HealthCheck), ...setup.beans.flatMap((bean) => setup.dependenciesOf(bean))]);
  for (const bean of setup.beans) {
    if (bean.infrastructure || used.has(bean) || !bean.class || !onlyChecks(bean.class)) continue;
    const message = 'No bean uses its method check(), and /health does not ask it either.';
    const remedy = 'If it is a health check, give its decorator { provides: HealthCheck }.';
    setup.warn(problem('INVALID_WEB_BEAN', bean.place, message, remedy));
  }
}

/** A class with other work, such as a controller or a job, may call its own `check`. */
function onlyChecks({ marks, methods }: ClassInfo): boolean {
  if (marks.some(({ name }) => name.startsWith('mini.web.'))) return false;
  const unmarked = methods.filter((method) => method.marks.length === 0);
  return unmarked.length === 1 && unmarked[0]?.name === 'check';
}
