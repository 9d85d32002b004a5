import type { Class, Setup } from '@mini/core';
import { lazy } from '../../../internal/memoize.js';
import { problem } from '../../../internal/problems.js';
import type { Candidate } from '../pointcut/match.js';
import { moduleGlobs } from '../pointcut/module-globs.js';
import { noMatch, unknownClasses } from '../pointcut/near-misses.js';
import { springIdioms } from '../pointcut/spring-idioms.js';
import type { Weaver } from './weaver.js';

const NEEDS_FLAG = 'Functions are reached only with node --import @mini/aop/register. ';

/** The methods and classes that are known so far. */
export interface KnownCode {
  candidates(): Candidate[];
  classes(): Class[];
  /** The methods of beans that are not built yet, and so have not been matched. */
  readonly unbuilt?: readonly Candidate[];
  /** The names of the factories that have not run yet and declare no class. */
  readonly untyped?: readonly string[];
  /** Who matches `module(…)` against functions: this weaver, `register` beside this context, or nobody. */
  readonly functions: 'here' | 'register' | 'none';
}

/** Reports the expressions that match nothing, name classes that are unknown, or mean something else in Spring. */
export function reportIdlePointcuts(
  weaver: Weaver,
  known: KnownCode,
  isStrict: boolean,
  report: Pick<Setup, 'error' | 'warn'>,
): void {
  const { unbuilt = [], untyped = [] } = known;
  const idle = weaver.unmatched(unbuilt);
  const classNames = lazy(() => known.classes().map((type) => weaver.locate(type).qualifiedName));
  const severity = isStrict ? 'error' : 'warn';
  for (const expression of weaver.expressions) {
    const hasModule = moduleGlobs(expression).length > 0;
    if (hasModule && known.functions === 'register') continue;
    const misread = springIdioms(expression, classNames);
    for (const each of misread) report[severity](each);
    if (!idle.includes(expression)) {
      for (const { name, hint } of unknownClasses(expression, classNames)) {
        const message = `No bean or scanned module has a class "${name}".`;
        const found = problem('CLASS_NOT_FOUND', expression.place, message, `${hint}Check its spelling and package.`);
        report[hint ? severity : 'warn'](found);
      }
    } else if (misread.length === 0) {
      const missed = noMatch(expression, known.candidates());
      const found =
        hasModule && known.functions === 'none' ? { ...missed, remedy: NEEDS_FLAG + missed.remedy } : missed;
      const factories = `\nIt may yet match what a factory makes: ${untyped.join(', ')}.`;
      if (untyped.length > 0) report.warn({ ...found, message: found.message + factories });
      else report[severity](found);
    }
  }
}
