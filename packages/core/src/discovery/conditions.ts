import type { Config } from '../config/configure.js';
import { Marks } from '../metadata/decorators.js';
import type { Mark } from '../metadata/mark-store.js';
import type { Report } from '../problems/problem.js';

/** The first condition that fails, completing "…, but only"; `undefined` where all hold. */
export function failedCondition(
  target: { marks: readonly Mark[] },
  place: string,
  { environment, settings }: Config,
  report: Report,
): string | undefined {
  for (const expressions of Marks.profile.allOn(target)) {
    const verdicts = expressions.map((expression) => evaluate(expression, environment.profiles));
    if (verdicts.length === 0 || verdicts.includes(undefined)) {
      report.error({
        code: 'INVALID_BEAN',
        place,
        message: `@Profile cannot read "${expressions.join('", "')}".`,
        remedy: 'Write names joined by ! & | and parentheses, such as "prod & (eu | us)".',
      });
    }
    if (!verdicts.includes(true)) return `in the profile "${expressions.join('" or "')}"`;
  }
  for (const { name, havingValue, matchIfMissing = false } of Marks.condition.allOn(target)) {
    const value = settings.get(name)?.toLowerCase();
    const holds = havingValue === undefined ? value !== 'false' : value === String(havingValue).toLowerCase();
    if (value === undefined ? !matchIfMissing : !holds) {
      return `where ${name} is ${havingValue === undefined ? 'set, and not to false' : `"${havingValue}"`}`;
    }
  }
  return undefined;
}

/** Puts 1 or 0 for each name, then reduces. As in Spring, & and | don't mix without parentheses. */
function evaluate(expression: string, active: readonly string[]): boolean | undefined {
  let text = expression.replace(/[^\s!&|(),]+/g, (name) => (active.includes(name) ? '1' : '0')).replace(/\s/g, '');
  text = `(${text})`;
  for (let before = ''; before !== text;) {
    before = text;
    text = text
      .replace(/!([01])/g, (_, bit) => (bit === '1' ? '0' : '1'))
      .replace(/\([01](&[01])*\)/g, (all) => (all.includes('0') ? '0' : '1'))
      .replace(/\([01](\|[01])+\)/g, (any) => (any.includes('1') ? '1' : '0'));
  }
  return /^[01]$/.test(text) ? text === '1' : undefined;
}
