/** Boolean operators over any kind of leaf. */
export type Logic<Leaf> = Leaf | Operator<Leaf>;

interface Operator<Leaf> {
  readonly kind: 'and' | 'or' | 'not';
  readonly operands: readonly Logic<Leaf>[];
}

/** Stands for any number of packages, or of arguments. */
export const ANY_NUMBER = '..';

/** A dotted name whose parts may hold `*` or be `ANY_NUMBER`. */
export interface NamePattern {
  readonly kind: 'name';
  readonly parts: readonly string[];
  /** Whether the name is followed by `+`, and so matches subclasses too. */
  readonly subtypes: boolean;
}

/** The class or method carries an annotation that matches. */
export interface Annotated {
  readonly kind: 'annotated';
  readonly annotation: Logic<NamePattern>;
  /** Written as AspectJ writes the annotation of a parameter: `@A (*)`. */
  isOnParameter?: boolean;
}

export type TypePattern = Logic<NamePattern | Annotated>;

export type ArgumentPattern = TypePattern | typeof ANY_NUMBER;

/** One test in a pointcut. `execution(…)` is parsed into several of these, joined by "and". */
export type Designator =
  | Annotated
  | { readonly kind: 'async' }
  | { readonly kind: 'method'; readonly name: string }
  | { readonly kind: 'declaredBy' | 'within' | 'target' | 'beanClass'; readonly type: TypePattern }
  | { readonly kind: 'args'; readonly patterns: readonly ArgumentPattern[] }
  | { readonly kind: 'bean'; readonly name: string }
  | { readonly kind: 'file' | 'module'; readonly globs: readonly string[] }
  | { readonly kind: 'signature'; readonly pattern: string }
  | Reference;

export interface Reference {
  readonly kind: 'reference';
  readonly name: string;
  readonly offset: number;
}

export type Pointcut = Logic<Designator>;

export const MAX_NESTING = 100;

export function isOperator<Leaf extends object>(node: Logic<Leaf>): node is Operator<Leaf> {
  return 'operands' in node;
}

export function leavesOf<Leaf extends object>(node: Logic<Leaf>): Leaf[] {
  return isOperator(node) ? node.operands.flatMap((operand) => leavesOf<Leaf>(operand)) : [node];
}

export function holds<Leaf extends object>(node: Logic<Leaf>, test: (leaf: Leaf) => boolean): boolean {
  if (!isOperator(node)) return test(node);
  const check = (operand: Logic<Leaf>): boolean => holds(operand, test);
  if (node.kind === 'and') return node.operands.every(check);
  return node.kind === 'or' ? node.operands.some(check) : !node.operands.some(check);
}

/** The classes and annotations that a designator mentions. */
export function typeLeavesOf(leaf: Designator): (NamePattern | Annotated)[] {
  if (leaf.kind === 'annotated') return [leaf];
  if (leaf.kind === 'args')
    return leaf.patterns.flatMap((pattern) => (pattern === ANY_NUMBER ? [] : leavesOf(pattern)));
  return 'type' in leaf ? leavesOf(leaf.type) : [];
}

/** The pattern as a plain name, or `undefined` if it has a wildcard. */
export function exactName({ parts }: NamePattern): string | undefined {
  return parts.some((part) => part === ANY_NUMBER || part.includes('*')) ? undefined : parts.join('.');
}
