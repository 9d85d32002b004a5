import { getOrCreate } from '../../../internal/memoize.js';
import type { Expression } from './expression.js';
import { matchesGlob } from './glob.js';
import { isOperator, type Pointcut } from './syntax.js';

type Parsed = Pick<Expression, 'pointcut' | 'references'>;

const globsByExpression = new WeakMap<Parsed, string[]>();

/** The globs of each `module(…)` that is not negated, in an expression and in the pointcuts that it names. */
export function moduleGlobs(expression: Parsed): string[] {
  return getOrCreate(globsByExpression, expression, () => {
    const globs = new Set<string>();
    // A named pointcut may be referenced many times, but only its first plain and its first negated use can add a glob.
    const plain = new Set<Parsed>();
    const negated = new Set<Parsed>();

    function visit(node: Pointcut, owner: Parsed, isNegated: boolean): void {
      if (isOperator(node)) {
        for (const operand of node.operands) visit(operand, owner, node.kind === 'not' ? !isNegated : isNegated);
      } else if (node.kind === 'module' && !isNegated) {
        for (const glob of node.globs) globs.add(glob);
      } else if (node.kind === 'reference') {
        const target = owner.references.get(node);
        const visited = isNegated ? negated : plain;
        if (!target || visited.has(target)) return;
        visited.add(target);
        visit(target.pointcut, target, isNegated);
      }
    }

    visit(expression.pointcut, expression, false);
    return [...globs];
  });
}

export function covers(globs: readonly string[], path: string): boolean {
  return globs.some((glob) => matchesGlob(glob, path));
}
