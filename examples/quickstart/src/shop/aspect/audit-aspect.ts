import type { JoinPoint } from '@mini/aop';
import { Autowired, Logger } from '@mini/core';

/** It needs no `@Aspect`: application.properties names it. */
export class AuditAspect {
  constructor(@Autowired(Logger) private readonly logger: Logger) {}

  record({ args: [item, count], result }: JoinPoint): void {
    this.logger.info(`audit: took ${Number(count)} ${String(item)}, ${Number(result)} left`);
  }
}
