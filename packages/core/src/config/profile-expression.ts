export const PROFILE_SYNTAX = 'Write names joined by ! & | and parentheses, such as "prod & (eu | us)".';

/** Whether an expression holds; `undefined` if it is malformed. As in Spring, & and | don't mix without parentheses. */
export function profileHolds(expression: string, active: readonly string[]): boolean | undefined {
  // Each name becomes 1 or 0, and then the operators are worked out from the inside.
  const bits = expression.replace(/[^\s!&|(),]+/g, (name) => (active.includes(name) ? '1' : '0'));
  let text = `(${bits.replace(/\s/g, '')})`;
  for (let before = ''; before !== text;) {
    before = text;
    text = text
      .replace(/!([01])/g, (_, bit) => (bit === '1' ? '0' : '1'))
      .replace(/\([01](&[01])*\)/g, (all) => (all.includes('0') ? '0' : '1'))
      .replace(/\([01](\|[01])+\)/g, (any) => (any.includes('1') ? '1' : '0'));
  }
  return /^[01]$/.test(text) ? text === '1' : undefined;
}
