import { leavesOf, type Designator, type Pointcut, type Reference } from './syntax.js';

/** An expression as the user wrote it. */
export interface Source {
  readonly text: string;
  readonly place: string;
}

/** An expression that parses, and whose references and annotations all exist. */
export interface Expression extends Source {
  readonly pointcut: Pointcut;
  readonly references: ReadonlyMap<Reference, Expression>;
  /** How deeply it nests, counting the pointcuts that it names. */
  readonly depth: number;
}

/** The leaves of an expression and of every pointcut that it names. */
export function allLeaves(expression: Expression): Designator[] {
  const expressions = new Set([expression]);
  for (const each of expressions) for (const named of each.references.values()) expressions.add(named);
  return [...expressions].flatMap(({ pointcut }) => leavesOf(pointcut));
}
