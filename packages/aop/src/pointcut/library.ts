import { annotationNames, didYouMean, type Problem } from '@mini/core';
import { relax } from '../spelling.js';
import { pointAt, PointcutSyntaxError } from './cursor.js';
import { DESIGNATOR_NAMES, parsePointcut } from './parse.js';
import {
  exactName,
  isOperator,
  leavesOf,
  MAX_NESTING,
  typeLeavesOf,
  type Designator,
  type Pointcut,
  type Reference,
} from './syntax.js';
import { matchesDottedName } from './wildcard.js';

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

/** Checks expressions, and holds the named pointcuts that they may refer to. */
export class PointcutLibrary {
  readonly #sources: ReadonlyMap<string, Source>;
  readonly #report: (problem: Problem) => void;
  readonly #compiled = new Map<Source, Expression | undefined>();
  readonly #open: string[] = [];

  constructor(named: ReadonlyMap<string, Source>, report: (problem: Problem) => void) {
    this.#sources = named;
    this.#report = report;
    for (const [name, source] of named) {
      if (!DESIGNATOR_NAMES.includes(name)) this.#named(name, source);
      else
        report({
          code: 'POINTCUT_SYNTAX',
          place: source.place,
          message: `"${name}" is a designator, so it cannot name a pointcut.`,
          remedy: 'Choose another name.',
        });
    }
  }

  /** Gives `undefined` once it has reported what is wrong. */
  compile(source: Source): Expression | undefined {
    const { text, place } = source;
    const refuse = (code: string, message: string, remedy: string): undefined => {
      this.#report({ code, place, message, remedy });
      return undefined;
    };
    let pointcut: Pointcut;
    try {
      pointcut = parsePointcut(text);
    } catch (error) {
      if (!(error instanceof PointcutSyntaxError)) throw error;
      return refuse('POINTCUT_SYNTAX', pointAt(text, error.offset, error.message), error.remedy);
    }

    const unknown = unknownAnnotation(pointcut);
    if (unknown !== undefined) {
      const remedy = `${didYouMean(unknown, annotationNames())}An annotation exists once the module that calls defineAnnotation is loaded.`;
      return refuse('UNKNOWN_ANNOTATION', `There is no annotation "${unknown}".`, remedy);
    }

    const tooDeep = (): undefined =>
      refuse(
        'POINTCUT_SYNTAX',
        `With the pointcuts that it names, it is nested more than ${MAX_NESTING} deep.`,
        'Flatten them.',
      );
    const references = new Map<Reference, Expression>();
    for (const leaf of leavesOf(pointcut)) {
      if (leaf.kind !== 'reference') continue;
      const name = [...this.#sources.keys()].find((each) => relax(each) === relax(leaf.name));
      if (name === undefined) {
        const remedy = `${didYouMean(leaf.name, [...this.#sources.keys(), ...DESIGNATOR_NAMES])}Define it with the key pointcut.${leaf.name}.`;
        return refuse('UNKNOWN_POINTCUT', pointAt(text, leaf.offset, `no pointcut is named "${leaf.name}"`), remedy);
      }
      if (this.#open.includes(name)) {
        const path = [...this.#open.slice(this.#open.indexOf(name)), name].join(' -> ');
        return refuse('POINTCUT_CYCLE', `The pointcut refers to itself: ${path}.`, 'Spell one of them out.');
      }
      if (this.#open.length > MAX_NESTING) return tooDeep();
      const target = this.#named(name, this.#sources.get(name)!);
      if (!target) return undefined;
      references.set(leaf, target);
    }
    const depth = depthOf(pointcut, references);
    return references.size > 0 && depth > MAX_NESTING ? tooDeep() : { text, place, pointcut, references, depth };
  }

  #named(name: string, source: Source): Expression | undefined {
    if (!this.#compiled.has(source)) {
      this.#open.push(name);
      this.#compiled.set(source, this.compile(source));
      this.#open.pop();
    }
    return this.#compiled.get(source);
  }
}

/** The leaves of an expression and of every pointcut that it names. */
export function allLeaves(expression: Expression): Designator[] {
  const expressions = new Set([expression]);
  for (const each of expressions) for (const named of each.references.values()) expressions.add(named);
  return [...expressions].flatMap(({ pointcut }) => leavesOf(pointcut));
}

function depthOf(node: Pointcut, references: ReadonlyMap<Reference, Expression>): number {
  if (!isOperator(node)) return node.kind === 'reference' ? 1 + references.get(node)!.depth : 0;
  const inner = node.operands.reduce((deepest, operand) => Math.max(deepest, depthOf(operand, references)), 0);
  return inner + Number(node.kind === 'not' || node.operands.some((operand) => isOperator(operand)));
}

function unknownAnnotation(pointcut: Pointcut): string | undefined {
  const known = annotationNames();
  return leavesOf(pointcut)
    .flatMap(typeLeavesOf)
    .flatMap((leaf) => (leaf.kind === 'annotated' ? leavesOf(leaf.annotation) : []))
    .filter(({ parts }) => !known.some((name) => matchesDottedName(parts, name)))
    .map(exactName)
    .find((name) => name !== undefined);
}
