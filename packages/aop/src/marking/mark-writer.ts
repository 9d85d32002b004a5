// Writes the calls of `Marks` into a module. Each function is wrapped in the expression that creates it, so that no code
// ever holds the bare function.
import nodeModule from 'node:module';
import type { Class as ClassNode, Node, Program, Span } from 'oxc-parser';
import { lazy } from '../../../internal/memoize.js';
import { isDirective } from './compiler-output.js';
import { Insertions, type Insertion } from './insertions.js';
import {
  ON_MARKED,
  TABLE_VERSION,
  type ClassSite,
  type Marks,
  type ModuleTable,
  type Place,
  type Site,
} from './module-table.js';
import { passedOver } from './passed-over.js';
import { contains, keyName, loggedParametersOf, parametersOf, statementEnds, type FunctionLiteral } from './syntax.js';

const OWNERS = { instance: ',this', call: ',__miniCall??={}' };
/** The rank that puts a statement before the mark of a function at the same offset. */
const FIRST = Number.MIN_SAFE_INTEGER;
const NOTE = '/* Added by @mini/aop, which has marked the functions above. */';

export class MarkWriter {
  readonly #source: string;
  readonly #program: Program;
  readonly #isBundled: boolean;
  readonly #edits = new Insertions();
  readonly #sites: Site[] = [];
  readonly #classes: ClassSite[] = [];
  /** The marked functions, and the methods that are advised on their class's prototype. */
  readonly #reached = new Set<Node>();
  readonly #statementEnds = lazy(() => statementEnds(this.#program));
  /** A bundle keeps its declarations as they are, since it must run unchanged without the flag. */
  readonly #mayBeInCycle = lazy(() => !this.#isBundled && this.#program.body.some(importsFile));
  #calls = 0;

  constructor(source: string, program: Program, isBundled: boolean) {
    this.#source = source;
    this.#program = program;
    this.#isBundled = isBundled;
  }

  get siteCount(): number {
    return this.#sites.length;
  }

  /** `inferredName` is the `name` that an anonymous function gets from where it stands, which the mark must keep. */
  expression(literal: FunctionLiteral, place: Place, inferredName?: string): void {
    const { id } = literal;
    if (id && usesOwnName(literal)) {
      // Inside a named function expression, its name would mean the bare function.
      this.#edits.wrap(literal, `(${id.name}=>${id.name}=`, `)()`);
      this.#edits.commentOut(id);
      this.#wrap(literal, place, id.name);
    } else {
      this.#wrap(literal, place, id ? undefined : inferredName);
    }
    // After an arrow function's block, a line that starts with a bracket begins a statement. After a mark it would not.
    const mayEndStatement =
      literal.type === 'ArrowFunctionExpression' && !/[;,)]/.test(this.#source.charAt(literal.end));
    if (mayEndStatement && this.#statementEnds().has(literal.end)) this.#edits.insert(literal.end, ';');
  }

  /** Turns `take() {}` into `take: mark({ take() {} }.take)`. */
  method(property: Span, literal: FunctionLiteral, place: Place): void {
    const key = quote(place.name);
    const [open, close] = this.#functionMark(literal, place);
    this.#edits.wrap(property, `${key}:${open}{`, `}[${key}]${close}`);
  }

  /** A declared function is replaced before the first statement of its scope. */
  declaration(literal: FunctionLiteral, place: Place, scope: Node & { body: Node[] }): void {
    const name = literal.id?.name;
    if (name === undefined || (scope === this.#program && this.#mayBeInCycle())) return this.#forward(literal, place);
    const [open, close] = this.#functionMark(literal, place);
    this.#prepend(scope, `${name}=${open}${name}${close};`);
  }

  staticMethod(type: ClassNode, literal: FunctionLiteral, place: Place): void {
    const member = `this[${quote(place.name)}]`;
    const [open, close] = this.#functionMark(literal, place);
    this.#edits.insert(type.body.start + 1, `static{${member}=${open}${member}${close}}`);
  }

  class(type: ClassNode, name: string): void {
    const methods: ClassSite['methods'] = type.body.body.flatMap((member) => {
      if (member.type !== 'MethodDefinition' || member.static || !member.value.body) return [];
      const key = keyName(member.key, member.computed);
      if (key === undefined || member.kind === 'get' || member.kind === 'set') return [];
      this.#reached.add(member.value);
      return this.#isBundled ? [[key, loggedParametersOf(member.value)]] : [];
    });
    const index = this.#classes.push({ name, methods }) - 1;
    this.#edits.insert(type.body.start + 1, `static{${mark('class', index)}this)}`);
  }

  /** Gives the call's number. */
  call(node: Span): number {
    this.#edits.wrap(node, mark('call', this.#calls), ')');
    return this.#calls++;
  }

  instance(node: Span): void {
    if (this.#isBundled) this.#edits.wrap(node, mark('instance', 0), ')');
  }

  /** Declares the variable that the members made by one call of a factory share. */
  factory(body: Node): void {
    if (body.type === 'BlockStatement') this.#prepend(body, 'var __miniCall;');
    else this.#edits.wrap(body, '{var __miniCall;return ', '}');
  }

  /** The marked source. Its last line hands over the table, and lets each mark do nothing if nobody takes it. */
  finish(path: string, helpers: ReadonlySet<Node>): { code: string; insertions: readonly Insertion[] } {
    const table: ModuleTable = {
      version: TABLE_VERSION,
      path,
      isBundled: this.#isBundled,
      sites: this.#sites,
      classes: this.#classes,
      passedOver: passedOver(this.#program, this.#reached, helpers),
    };
    const marks = `__mini.marks??=globalThis[${quote(ON_MARKED)}]?.(${quote(JSON.stringify(table))})`;
    const helper = `function __mini(k,i,v,o){const m=${marks};return m?m[k](i,v,o):v}`;
    const { code, insertions } = this.#edits.applyTo(this.#source);
    return { code: `${code}\n${NOTE};${helper}${mark('end', 0)});\n`, insertions };
  }

  /**
   * In a circle of imports, another module can take a declared function before this module has run a statement. So the
   * declaration becomes one that forwards to the marked function, which is created on first use.
   */
  #forward(literal: FunctionLiteral, place: Place): void {
    const index = this.#sites.length;
    const name = literal.id?.name ?? '__miniDefault';
    const marked = `__mini${index}`;
    const parameters = parametersOf(literal);
    const optional = parameters.findIndex(({ hasDefault, isRest }) => hasDefault || isRest);
    const counted = parameters.slice(0, optional < 0 ? undefined : optional).map((_, position) => `_${position}`);
    const call = `${marked}().apply(this,arguments)`;
    const forwarder =
      literal.async && !literal.generator
        ? `async function ${name}(${counted.join()}){return await ${call}}`
        : `function ${name}(${counted.join()}){return new.target?Reflect.construct(${marked}(),arguments,new.target):${call}}`;
    this.#edits.wrap(literal, `${forwarder}function ${marked}(){return ${marked}.value??=`, '}');
    if (literal.id && usesOwnName(literal)) {
      this.#edits.commentOut(literal.id);
      this.#wrap(literal, place, name);
    } else {
      this.#wrap(literal, place, literal.id ? undefined : 'default');
    }
    this.#prepend(this.#program, `${mark('hoisted', index)}${name},${marked}());`);
  }

  #wrap(literal: FunctionLiteral, place: Place, name: string | undefined): void {
    const [open, close] = this.#functionMark(literal, place);
    if (name === undefined) this.#edits.wrap(literal, open, close);
    else this.#edits.wrap(literal, `${open}{${quote(name)}:`, `}[${quote(name)}]${close}`);
  }

  /** Adds a site to the table, and gives the text that goes before and after its function. */
  #functionMark(literal: FunctionLiteral, place: Place): [open: string, close: string] {
    const isArrow = literal.type === 'ArrowFunctionExpression';
    this.#reached.add(literal);
    const count = this.#sites.push({
      ...place,
      parameters: loggedParametersOf(literal),
      isAsync: literal.async,
      isGenerator: literal.generator,
      usesThis: !isArrow && contains(literal, ({ type }) => type === 'ThisExpression' || type === 'Super'),
    });
    return [mark('function', count - 1), `${place.per ? OWNERS[place.per] : ''})`];
  }

  /** Inserts a statement at the start of a scope, after its directives such as `'use strict'`. */
  #prepend(scope: Node & { body: Node[] }, statement: string): void {
    const afterHashbang = this.#program.hashbang ? this.#source.indexOf('\n') + 1 : 0;
    const start = scope === this.#program ? afterHashbang : scope.start + 1;
    this.#edits.insert(scope.body.findLast(isDirective)?.end ?? start, `;${statement}`, FIRST);
  }
}

function mark(kind: keyof Marks, index: number): string {
  return `__mini("${kind}",${index},`;
}

/** A string literal on one line. JSON leaves two of JavaScript's line breaks as they are. */
function quote(text: string): string {
  return JSON.stringify(text).replaceAll('\u2028', '\\u2028').replaceAll('\u2029', '\\u2029');
}

function importsFile(statement: Program['body'][number]): boolean {
  return 'source' in statement && statement.source !== null && !nodeModule.isBuiltin(statement.source.value);
}

function usesOwnName(literal: FunctionLiteral): boolean {
  return contains(
    literal,
    (node) => node !== literal.id && node.type === 'Identifier' && node.name === literal.id?.name,
  );
}
