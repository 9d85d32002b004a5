import { annotationNames, type Problem } from '@mini/core';
import { didYouMean, relax } from '../../../internal/names.js';
import { problem, type Fault, type ProblemCode } from '../../../internal/problems.js';
import { pointAt, PointcutSyntaxError } from './cursor.js';
import type { Expression, Source } from './expression.js';
import { DESIGNATOR_NAMES, parsePointcut } from './parse.js';
import { exactName, isOperator, leavesOf, MAX_NESTING, typeLeavesOf, type Pointcut, type Reference } from './syntax.js';
import { looksLikeBinding, PARAMETER_ANNOTATION } from './spring-idioms.js';
import { matchesDottedName } from './wildcard.js';

const TOO_DEEP = `With the pointcuts that it names, it is nested more than ${MAX_NESTING} deep.`;

/** Compiles pointcut expressions, and holds the named pointcuts that they may refer to. */
export class PointcutLibrary {
  readonly #sources: ReadonlyMap<string, Source>;
  readonly #report: (problem: Problem) => void;
  readonly #compiled = new Map<Source, Expression | undefined>();
  readonly #open: string[] = [];

  constructor(named: ReadonlyMap<string, Source>, report: (problem: Problem) => void) {
    this.#sources = named;
    this.#report = report;
    for (const [name, source] of named) {
      const message = `"${name}" is a designator, so it cannot name a pointcut.`;
      // A pointcut may be named "module", since `module()` has no glob.
      if (DESIGNATOR_NAMES.includes(name) && name !== 'module')
        report(problem('POINTCUT_SYNTAX', source.place, message, 'Choose another name.'));
      else this.#named(name, source);
    }
  }

  /** Parses and checks an expression. If it is invalid, this reports the problem and gives `undefined`. */
  compile(source: Source): Expression | undefined {
    const { text, place } = source;
    const refuse = (code: ProblemCode, message: string, remedy: string): undefined => {
      this.#report(problem(code, place, message, remedy));
      return undefined;
    };
    let pointcut: Pointcut;
    try {
      pointcut = parsePointcut(text, (name) => this.#find(name) !== undefined);
    } catch (error) {
      if (!(error instanceof PointcutSyntaxError)) throw error;
      return refuse('POINTCUT_SYNTAX', pointAt(text, error.offset, error.message), error.remedy);
    }

    const unknown = unknownAnnotation(pointcut);
    if (unknown) return refuse('UNKNOWN_ANNOTATION', unknown.message, unknown.remedy);

    const tooDeep = (): undefined => refuse('POINTCUT_SYNTAX', TOO_DEEP, 'Flatten them.');
    const references = new Map<Reference, Expression>();
    for (const leaf of leavesOf(pointcut)) {
      if (leaf.kind !== 'reference') continue;
      const found = this.#find(leaf.name);
      if (!found) {
        // Spring names a pointcut after the class and method that declare it.
        const simpleName = leaf.name.slice(leaf.name.lastIndexOf('.') + 1);
        const remedy = this.#find(simpleName)
          ? `A pointcut belongs to no class here: write ${simpleName}().`
          : `${didYouMean(leaf.name, [...this.#sources.keys(), ...DESIGNATOR_NAMES])}Define it with the key pointcut.${leaf.name}.`;
        return refuse('UNKNOWN_POINTCUT', pointAt(text, leaf.offset, `no pointcut is named "${leaf.name}"`), remedy);
      }
      const [name, named] = found;
      if (this.#open.includes(name)) {
        const path = [...this.#open.slice(this.#open.indexOf(name)), name].join(' -> ');
        return refuse('POINTCUT_CYCLE', `The pointcut refers to itself: ${path}.`, 'Spell one of them out.');
      }
      if (this.#open.length > MAX_NESTING) return tooDeep();
      const target = this.#named(name, named);
      if (!target) return undefined;
      references.set(leaf, target);
    }
    const depth = depthOf(pointcut, references);
    if (references.size > 0 && depth > MAX_NESTING) return tooDeep();
    return { text, place, pointcut, references, depth };
  }

  #find(name: string): [string, Source] | undefined {
    return [...this.#sources].find(([each]) => relax(each) === relax(name));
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

function depthOf(node: Pointcut, references: ReadonlyMap<Reference, Expression>): number {
  if (node.kind === 'reference') return 1 + (references.get(node)?.depth ?? 0);
  if (!isOperator(node)) return 0;
  const inner = node.operands.reduce((deepest, operand) => Math.max(deepest, depthOf(operand, references)), 0);
  return inner + Number(node.kind === 'not' || node.operands.some((operand) => isOperator(operand)));
}

function unknownAnnotation(pointcut: Pointcut): Fault | undefined {
  const known = annotationNames();
  for (const leaf of leavesOf(pointcut).flatMap(typeLeavesOf)) {
    if (leaf.kind !== 'annotated') continue;
    const unknown = leavesOf(leaf.annotation).filter(
      ({ parts }) => !known.some((each) => matchesDottedName(parts, each)),
    );
    const name = unknown.map(exactName).find((each) => each !== undefined);
    if (name === undefined) continue;
    const message = `There is no annotation "${name}".`;
    const hint = didYouMean(name, known);
    if (leaf.isOnParameter) return { ...PARAMETER_ANNOTATION, message: `${message} ${PARAMETER_ANNOTATION.message}` };
    if (looksLikeBinding(name)) {
      const remedy = `${hint}Write the annotation's own name, and read its value with joinPoint.annotation(…).`;
      return { message: `${message} A pointcut does not bind parameters of the advice.`, remedy };
    }
    return { message, remedy: `${hint}An annotation exists once the module that calls defineAnnotation is loaded.` };
  }
  return undefined;
}
