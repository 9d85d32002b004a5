import type { JoinPoint } from '@mini/aop';

/** It needs no decorator: application.properties names it. */
export class AuditAspect {
  record({ args: [item, count], result }: JoinPoint): void {
    console.log('audit: took %d %s, %d left', count, item, result);
  }
}
