import { defineAnnotation } from '@mini/core';
import { problem } from '../../../../internal/problems.js';
import { isGeneratorFunction } from '../../../../internal/type-checks.js';
import type { AspectKind } from '../../kinds/aspect-kind.js';
import { ManagerChoice, NEEDS_MANAGER } from './manager-beans.js';

/** The options of `@AfterCommit`. */
export interface AfterCommitOptions {
  /** The bean name of one of several managers. Default: the only one, or the primary one. */
  readonly manager?: string;
}

/**
 * Puts a call off until the caller's transaction has committed, and drops it after a rollback. The caller gets no value.
 *
 * @example
 * class Receipts {
 *   @EventListener(OrderPlaced)
 *   @AfterCommit()
 *   async send(event: OrderPlaced) {}
 * }
 */
export const AfterCommit = defineAnnotation<AfterCommitOptions | undefined>('mini.aop.AfterCommit');

export const afterCommit: AspectKind<{ readonly manager: string | undefined }> = {
  name: 'after-commit',
  decorator: AfterCommit,
  rank: 10,
  defersCalls: true,
  needs: [NEEDS_MANAGER],
  options: { manager: { type: String } },
  create({ setup }) {
    const managers = new ManagerChoice(setup, 'It waits for a commit');
    return {
      check(advised) {
        if (!isGeneratorFunction(advised.method.implementation)) return managers.problemsOf(advised);
        const message = `${advised.signature} is a generator, and nobody would be left to read it after the commit.`;
        return [problem('INVALID_ASPECT', advised.place, message, 'Leave it out of the aspect.')];
      },
      advise(advised) {
        const { signature, method } = advised;
        const manager = managers.managerFor(advised);
        const { isAsync } = method;
        return (call) => {
          manager.afterCommit(async () => {
            try {
              await call.proceed();
            } catch (err) {
              setup.logger().error({ err, signature }, `${signature} failed after its caller had gone on`);
            }
          });
          return isAsync ? Promise.resolve() : undefined;
        };
      },
    };
  },
};
