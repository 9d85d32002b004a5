import type { XmlElement } from '@rgrove/parse-xml';
import { didYouMean } from '../../../internal/names.js';
import { problem } from '../../../internal/problems.js';
import type { Config } from '../config/configure.js';
import { holdsExpression, NO_EXPRESSIONS } from '../config/placeholders.js';
import { lineCounter, readText, shortPath } from '../config/text-file.js';
import type { Report } from '../problems/problem.js';
import { isSpringClass, replacementForClass, replacementForMarkup } from './spring-replacements.js';
import { GRAMMAR, SWITCHES } from './xml-grammar.js';

/**
 * An element of a bean file that has passed the grammar. Each short form is written out: a `p:` attribute is a
 * `<property>`, and a value that was given as an attribute is the only child.
 */
export interface Element {
  readonly name: string;
  readonly attributes: Readonly<Record<string, string>>;
  readonly children: readonly Element[];
  readonly text: string;
  readonly place: string;
}

const MAX_DEPTH = 32;
const TOO_DEEP = [
  `The elements are nested more than ${MAX_DEPTH} deep.`,
  'Give an inner bean a name, and use a ref.',
] as const;
/** The classes of Spring's that a file may name. `xml-settings.ts` reads them. */
const UNDERSTOOD = /\.(InternalResource|UrlBased)ViewResolver$|\.(?!Controller)\w+Handler(Mapping|Adapter)$/;

/** The elements under `<beans>`. Whatever is not understood is reported by name and line, and left out. */
export async function readBeanXml(path: string, config: Config, report: Report): Promise<readonly Element[]> {
  const label = shortPath(config.root, path);
  const source = readText(path, label, report)?.replace(/^(\s+)(<\?xml[^>]*>)/, '$2$1');
  if (source === undefined) return [];
  const { parseXml, XmlElement, XmlError, XmlText } = await import('@rgrove/parse-xml');
  const lineAt = lineCounter(source);
  const refuse = (place: string, message: string, remedy: string): [] => {
    report.error(problem('XML_INVALID', place, message, remedy));
    return [];
  };

  const check = (node: XmlElement, parent: string, depth: number): Element[] => {
    const name = usualName(node);
    const { attributes } = node;
    const place = `${label}:${lineAt(node.start)}`;
    if (name === 'description' && parent !== 'file') return [];
    if (depth > MAX_DEPTH) return refuse(place, ...TOO_DEEP);
    if (!GRAMMAR[parent]?.children?.includes(name)) {
      return refuse(place, `<${name}> is not supported here.`, remedyFor(name, parent));
    }
    const className = attributes['class']?.trim() ?? '';
    if (isSpringClass(className) && !(parent === 'beans' && UNDERSTOOD.test(className))) {
      report.error(
        problem('CLASS_NOT_FOUND', place, `There is no class "${className}".`, replacementForClass(className)),
      );
      return [];
    }
    const text = node.children.map((child) => (child instanceof XmlText ? child.text : '')).join('');
    const nodes = node.children.filter((child) => child instanceof XmlElement);
    const written = nodes.filter((child) => usualName(child) !== 'description');
    const element = { name, attributes, children: shortForms(name, attributes, place), text, place };
    const children = [...element.children, ...written.flatMap((child) => check(child, name, depth + 1))];
    const fault = faultIn(element, written.map(usualName));
    if (fault) return refuse(place, ...fault);
    // An element whose value was refused has been reported.
    return GRAMMAR[name]?.value && children.length === 0 ? [] : [{ ...element, children }];
  };

  try {
    return check(parseXml(source, { includeOffsets: true }).root!, 'file', 0)[0]?.children ?? [];
  } catch (error) {
    if (error instanceof RangeError) return refuse(label, ...TOO_DEEP);
    if (!(error instanceof XmlError)) throw error;
    // The rest of the parser's message quotes the file, which may hold a password.
    const [reason] = error.message.split('\n');
    return refuse(`${label}:${error.line}`, `The XML is malformed: ${reason}.`, 'Correct the syntax.');
  }
}

/** A file chooses its own prefixes. Many make `mvc` the default namespace, and write `<beans:bean>`. */
function usualName({ name, document }: XmlElement): string {
  const [local = '', prefix] = name.split(':').reverse();
  const uri = document?.root?.attributes[prefix === undefined ? 'xmlns' : `xmlns:${prefix}`] ?? '';
  const schema = /springframework\.org\/schema\/(\w+)$/.exec(uri)?.[1];
  if (schema === undefined) return name;
  return schema === 'beans' ? local : `${schema}:${local}`;
}

/** The children that an element's attributes stand for. */
function shortForms(name: string, attributes: Element['attributes'], place: string): Element[] {
  const empty = { attributes: {}, children: [], text: '', place };
  const valueOf = (given: string, isRef: boolean): Element =>
    isRef ? { ...empty, name: 'ref', attributes: { bean: given } } : { ...empty, name: 'value', text: given };
  return Object.entries(attributes).flatMap(([key, given]): Element[] => {
    const position = GRAMMAR[name]?.value?.indexOf(key) ?? -1;
    if (position >= 0) return [valueOf(given, position === 1)];
    const [, written, ref] = /^p:(.+?)(-ref)?$/.exec(key) ?? [];
    if (written === undefined) return [];
    const property = written.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());
    return [
      { ...empty, name: 'property', attributes: { name: property }, children: [valueOf(given, ref !== undefined)] },
    ];
  });
}

/** `element` has only the children from its short forms, and `written` names the others. */
function faultIn(element: Element, written: readonly string[]): [message: string, remedy: string] | undefined {
  const { name, attributes, children, text } = element;
  const { required = [], optional = [], value = [], hasText } = GRAMMAR[name] ?? {};
  const known = [...required.flat(), ...optional, ...value];
  const isKnown = (key: string): boolean =>
    known.includes(key) || /^(xmlns|xsi)\b/.test(key) || (name === 'bean' && key.startsWith('p:'));
  const unknown = Object.keys(attributes).find((key) => !isKnown(key));
  if (unknown) {
    const remedy = replacementForMarkup(name, unknown) ?? `${didYouMean(unknown, known)}Correct or remove it.`;
    return [`<${name}> has no attribute "${unknown}".`, remedy];
  }
  if (attributes['annotation-config'] === 'false')
    return ['Decorators cannot be switched off.', 'Remove annotation-config.'];
  if (!hasText && text.trim()) {
    return [
      `<${name}> holds text.`,
      GRAMMAR[name]?.children?.includes('value') ? 'Put it in <value>.' : 'Move it to an attribute.',
    ];
  }
  const unmet = required.find((choices) => choices.filter((key) => key in attributes).length !== 1);
  if (unmet) {
    const choices = `${unmet.length > 1 ? 'either ' : ''}"${unmet.join('" or "')}"`;
    return [`<${name}> needs ${choices}.`, 'Give exactly that attribute.'];
  }
  if (value.length > 0 && children.length + written.length !== 1) {
    const extra = written.length > 0 ? `<${written.at(-1)}> is not supported beside another value: ` : '';
    return [
      `${extra}<${name}> needs exactly one value.`,
      `Give "${value.join('" or "')}", or one element such as <list>.`,
    ];
  }
  if ([text, ...Object.values(attributes)].some(holdsExpression))
    return [`<${name}> holds a #{…} expression.`, NO_EXPRESSIONS];
  return undefined;
}

function remedyFor(name: string, parent: string): string {
  const replacement = replacementForMarkup(name);
  if (replacement) return replacement;
  const siblings = GRAMMAR[parent]?.children;
  if (!siblings) return 'Remove it.';
  return `${didYouMean(name, siblings)}Use <${siblings.filter((each) => !(each in SWITCHES)).join('> or <')}>.`;
}
