import nodeModule from 'node:module';
import type * as Yaml from 'yaml';
import { problem } from '../../../internal/problems.js';
import { ProblemError, type Report } from '../problems/problem.js';
import type { Property } from './properties-file.js';
import { readText } from './text-file.js';
import { QUOTE_IT, remedyFor, slipIn, WRITE_PAIRS } from './yaml-slips.js';

/** What the aliases of one file may add to it, in characters. */
const MAX_ALIASED = 1024 * 1024;
const MAX_DEPTH = 100;

let parser: typeof Yaml | undefined;

export function isYaml(path: string): boolean {
  return /\.ya?ml$/i.test(path);
}

/** Loads the parser in a way that bundlers can follow. */
export async function importYamlParser(): Promise<void> {
  parser ??= await import('yaml');
}

/** The properties of each document in a YAML file. Values stay as they were written: `007` is not read as 7. */
export function readYaml(path: string, label: string, report: Report): Property[][] {
  parser ??= nodeModule.createRequire(import.meta.url)('yaml') as typeof Yaml;
  const text = readText(path, label, report) ?? '';
  const lines = new parser.LineCounter();
  // The parser's own search for repeated keys takes quadratic time, and its pretty errors quote the file.
  const documents = parser.parseAllDocuments(text, {
    lineCounter: lines,
    uniqueKeys: false,
    prettyErrors: false,
    merge: false,
  });
  const placeAt = (offset: number): string => `${label}:${lines.linePos(offset).line}`;
  const lineAt = (offset: number): string => {
    const { line } = lines.linePos(offset);
    return text.slice(lines.lineStarts[line - 1], lines.lineStarts[line]).replace(/\n$/, '');
  };
  const flattener = new Flattener(parser, { placeAt, lineAt }, report);
  try {
    return documents.map((document) => {
      const fault = document.errors[0] ?? document.warnings.find(({ code }) => code === 'TAG_RESOLVE_FAILED');
      if (!fault) return flattener.flatten(document);
      // What follows a colon in the message is text from the file, which may be a password.
      const message = `The YAML is malformed: ${fault.message.split(/(?<! ): /)[0]}.`;
      throw new ProblemError(problem('YAML_SYNTAX', placeAt(fault.pos[0]), message, remedyFor(lineAt(fault.pos[0]))));
    });
  } catch (error) {
    if (!(error instanceof ProblemError)) throw error;
    report.error(error.problem);
    return [];
  }
}

/** A file's text, by offset. */
interface Source {
  placeAt(offset: number): string;
  lineAt(offset: number): string;
}

/** How a node was reached. */
interface Route {
  readonly key: string;
  readonly depth: number;
  /** Where its key is written, or the alias that brought it here. */
  readonly place: string;
  readonly isAliased: boolean;
}

interface Child {
  readonly node: unknown;
  readonly route: Route;
}

/** Turns nesting into dotted keys, and lists into `[0]`. It throws a `ProblemError` at the first fault. */
class Flattener {
  readonly #yaml: typeof Yaml;
  readonly #source: Source;
  readonly #report: Report;
  readonly #targets = new Map<unknown, Yaml.Node | undefined>();
  #aliased = 0;

  constructor(yaml: typeof Yaml, source: Source, report: Report) {
    this.#yaml = yaml;
    this.#source = source;
    this.#report = report;
  }

  flatten(document: Yaml.Document): Property[] {
    const { isAlias, isMap, isScalar, visit } = this.#yaml;
    const { contents } = document;
    if (contents === null || (isScalar(contents) && contents.value === null)) return [];
    const route = { key: '', depth: 0, place: this.#placeOf(contents), isAliased: false };
    if (!isMap(contents)) fail(route, 'The file holds no keys.', WRITE_PAIRS);
    const anchors = new Map<string, Yaml.Node>();
    const link = (_: unknown, node: Yaml.Node): void => {
      if (isAlias(node)) this.#targets.set(node, anchors.get(node.source));
      else if (node.anchor) anchors.set(node.anchor, node);
    };
    visit(document, { Node: link });
    return [...this.#propertiesOf({ node: contents, route })];
  }

  *#propertiesOf(child: Child): Generator<Property> {
    const { isMap, isScalar, isSeq } = this.#yaml;
    const { node, route } = this.#resolve(child);
    if (isMap(node)) {
      for (const each of this.#childrenOf(node, route).values()) yield* this.#propertiesOf(each);
    } else if (isSeq(node) && node.items.length > 0) {
      for (const [index, item] of node.items.entries())
        yield* this.#propertiesOf({ node: item, route: this.#step(route, `[${index}]`, item) });
    } else {
      const raw = isScalar(node) && node.value !== null ? (node.source ?? '') : '';
      const place = `${route.place}, ${route.key}`;
      if (route.isAliased) this.#charge(route, raw.length);
      else if (isScalar(node)) this.#warnOfSlip(node, route);
      yield { key: route.key, raw, place, fromYaml: true };
    }
  }

  /** A map's own keys beat those that `<<` merges in, and an earlier merged map beats a later one. */
  #childrenOf(map: Yaml.YAMLMap, route: Route): Map<string, Child> {
    const { isMap, isScalar, isSeq } = this.#yaml;
    const children = new Map<string, Child>();
    const merged: Child[] = [];
    for (const { key, value } of map.items) {
      const name = this.#nameOf(key, route);
      if (name === '<<' && isScalar(key) && key.type === 'PLAIN') {
        for (const node of isSeq(value) ? value.items : [value])
          merged.push({ node, route: this.#step(route, '', key) });
        continue;
      }
      const next = this.#step(route, route.key === '' || name.startsWith('[') ? name : `.${name}`, key);
      const earlier = children.get(name)?.route.place;
      if (earlier) fail(next, `The key is written twice; the first is at ${earlier}.`, 'Join the two, or remove one.');
      children.set(name, { node: value, route: next });
    }
    for (const { node, route: from } of merged.map((each) => this.#resolve(each))) {
      if (!isMap(node)) fail(from, '"<<" can only merge a map.', 'Give it the alias of a map, as in "<<: *defaults".');
      for (const [name, child] of this.#childrenOf(node, from)) if (!children.has(name)) children.set(name, child);
    }
    return children;
  }

  #nameOf(key: unknown, route: Route): string {
    const at = { ...route, place: this.#placeOf(key) };
    const { node } = this.#resolve({ node: key, route: at });
    if (!this.#yaml.isScalar(node) || !node.source) fail(at, 'A key must be text.', QUOTE_IT);
    if (node.type === 'PLAIN' && node.source !== node.source.trim())
      fail(at, 'The key begins or ends with a no-break space or a similar blank.', 'Retype the blanks on this line.');
    return node.source;
  }

  #resolve({ node, route }: Child): Child {
    if (!this.#yaml.isAlias(node)) return { node, route };
    const target = this.#targets.get(node);
    if (!target)
      fail(route, 'A value that starts with * is an alias, and no anchor before it has this name.', QUOTE_IT);
    return { node: target, route: { ...route, isAliased: true } };
  }

  #step(route: Route, part: string, written: unknown): Route {
    const { isAliased } = route;
    const next = {
      key: route.key + part,
      depth: route.depth + 1,
      isAliased,
      place: isAliased ? route.place : this.#placeOf(written),
    };
    if (next.depth > MAX_DEPTH)
      fail(
        { ...next, key: '' },
        `The keys are nested more than ${MAX_DEPTH} deep.`,
        'Look for an alias inside its own anchor.',
      );
    if (isAliased) this.#charge(next, next.key.length + 1);
    return next;
  }

  #charge(route: Route, length: number): void {
    this.#aliased += length;
    if (this.#aliased > MAX_ALIASED)
      fail(route, 'The aliases expand to more than 1 MiB.', 'Look for aliases that repeat one another.');
  }

  #warnOfSlip(node: Yaml.Scalar, { place, key }: Route): void {
    const line = node.value === null ? this.#source.lineAt(node.range?.[0] ?? 0) : '';
    const slip = slipIn(node, line, this.#placeOf(node) !== place);
    if (slip) this.#report.warn(problem('IGNORED_SETTING', `${place}, ${key}`, slip.message, slip.remedy));
  }

  #placeOf(node: unknown): string {
    return this.#source.placeAt((node as Yaml.Node | null)?.range?.[0] ?? 0);
  }
}

function fail({ place, key }: Route, message: string, remedy: string): never {
  throw new ProblemError(problem('YAML_SYNTAX', key === '' ? place : `${place}, ${key}`, message, remedy));
}
