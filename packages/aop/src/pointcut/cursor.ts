import { MAX_NESTING, type Logic } from './syntax.js';

export class PointcutSyntaxError extends Error {
  readonly offset: number;
  readonly remedy: string;

  constructor(offset: number, message: string, remedy: string) {
    super(message);
    this.offset = offset;
    this.remedy = remedy;
  }
}

const EXAMPLE = 'A pointcut looks like this: execution(* shop.service..*(..)) && !bean(health*)';

const SLIPS: readonly (readonly [pattern: RegExp, message: string, remedy: string])[] = [
  [/&(amp|#38|#x26);/y, '"&amp;" is how XML escapes "&"', 'Outside an XML file, write "&&" or "and".'],
  [/&(?!&)|\|(?!\|)/y, 'half an operator', 'Write "&&" or "||".'],
  [/["'“”‘’]/y, 'a quotation mark', 'Leave the quotes out: they are no part of an expression.'],
  [/[（），！＊．]/y, 'a full-width character', 'Write it in ASCII.'],
  [/;/y, 'a semicolon', 'Leave it out, or join two pointcuts with "&&" or "||".'],
  [/(?<=\S)(#|::)\p{ID_Start}/uy, 'not the way to name a method', 'Write a dot between the class and the method.'],
  [/#|\/\//y, 'a comment', 'A comment needs a line of its own.'],
];

/** A position in an expression. Every read skips the blanks before it. */
export class Cursor {
  readonly #text: string;
  #offset = 0;
  #depth = 0;

  constructor(text: string) {
    this.#text = text;
  }

  /** Where the next token starts. */
  get offset(): number {
    while (/\s/.test(this.#text.charAt(this.#offset))) this.#offset++;
    return this.#offset;
  }

  /** Gives the next token if it matches, without consuming it. A regular expression must have the `y` flag. */
  peek(token: string | RegExp): string | undefined {
    if (typeof token === 'string') return this.#text.startsWith(token, this.offset) ? token : undefined;
    token.lastIndex = this.offset;
    return token.exec(this.#text)?.[0];
  }

  take(token: string | RegExp): string | undefined {
    const text = this.peek(token);
    this.#offset += text?.length ?? 0;
    return text;
  }

  expect(token: string | RegExp, description = `"${String(token)}"`): string {
    return this.take(token) ?? this.#failToFind(description);
  }

  /** Throws a syntax error, with a specific message if the text at the cursor is a common mistake. */
  #failToFind(description: string): never {
    const slip = SLIPS.find(([pattern]) => this.peek(pattern));
    return slip ? this.fail(slip[1], slip[2]) : this.fail(`expected ${description}`);
  }

  fail(message: string, remedy = EXAMPLE, offset = this.offset): never {
    throw new PointcutSyntaxError(offset, message, remedy);
  }

  /** Parses leaves joined by `||`, `&&`, `!` and parentheses, as in pointcuts, type patterns and annotations. */
  logic<Leaf>(leaf: () => Logic<Leaf>): Logic<Leaf> {
    return this.#series('or', /\|\||(or|OR)(?![\w$.*-])/y, () =>
      this.#series('and', /&&|(and|AND)(?![\w$.*-])/y, () => this.operand(leaf)),
    );
  }

  operand<Leaf>(leaf: () => Logic<Leaf>): Logic<Leaf> {
    if (this.take(/!|(not|NOT)(?![\w$.*-])/y))
      return this.nested(() => ({ kind: 'not', operands: [this.operand(leaf)] }));
    if (!this.take('(')) return leaf();
    const inner = this.nested(() => this.logic(leaf));
    this.expect(')');
    return inner;
  }

  nested<T>(read: () => T): T {
    if (++this.#depth > MAX_NESTING) this.fail(`nested more than ${MAX_NESTING} deep`, 'Flatten the expression.');
    const result = read();
    this.#depth--;
    return result;
  }

  #series<Leaf>(kind: 'and' | 'or', operator: RegExp, read: () => Logic<Leaf>): Logic<Leaf> {
    const first = read();
    const operands = [first];
    while (this.take(operator)) operands.push(read());
    return operands.length === 1 ? first : { kind, operands };
  }
}

/** The expression with a caret under `offset`. A long one is cut to the part around it. */
export function pointAt(text: string, offset: number, message: string): string {
  const start = offset > 100 ? offset - 60 : 0;
  const before = (start > 0 ? '…' : '') + text.slice(start, offset);
  const after = text.slice(offset, offset + 60) + (text.length > offset + 60 ? '…' : '');
  return `  ${(before + after).replace(/\s/g, ' ')}\n  ${' '.repeat(before.length)}^ ${message}`;
}
