import { problem } from '../../../internal/problems.js';
import { PROFILE_SYNTAX, profileHolds } from '../config/profile-expression.js';
import type { Annotated } from '../metadata/annotation.js';
import { Annotations } from '../metadata/decorators.js';
import type { Discovery } from '../scan/scan.js';

/** The first condition that fails, completing "…, but only"; `undefined` where all hold. */
export function failedCondition(target: Annotated, place: string, { config, report }: Discovery): string | undefined {
  const { environment, settings } = config;
  for (const expressions of Annotations.profile.allOn(target)) {
    const verdicts = expressions.map((expression) => profileHolds(expression, environment.profiles));
    if (verdicts.length === 0 || verdicts.includes(undefined)) {
      const message = `@Profile cannot read "${expressions.join('", "')}".`;
      report.error(problem('INVALID_BEAN', place, message, PROFILE_SYNTAX));
    }
    if (!verdicts.includes(true)) return `in the profile "${expressions.join('" or "')}"`;
  }
  for (const { name, havingValue, matchIfMissing = false } of Annotations.condition.allOn(target)) {
    const value = settings.get(name)?.toLowerCase();
    const holds = havingValue === undefined ? value !== 'false' : value === String(havingValue).toLowerCase();
    if (value === undefined ? !matchIfMissing : !holds) {
      return `where ${name} is ${havingValue === undefined ? 'set, and not to false' : `"${havingValue}"`}`;
    }
  }
  return undefined;
}
