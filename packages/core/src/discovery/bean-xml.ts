import type { XmlElement } from '@rgrove/parse-xml';
import { didYouMean } from '../../../internal/names.js';
import { problem } from '../../../internal/problems.js';
import type { Config } from '../config/configure.js';
import { lineCounter, readText, shortPath } from '../config/text-file.js';
import type { Report } from '../problems/problem.js';
import { replacementFor } from './spring-replacements.js';

/** An element of a bean file that has passed the grammar. */
export interface Element {
  readonly name: string;
  readonly attributes: Readonly<Record<string, string>>;
  readonly children: readonly Element[];
  readonly place: string;
}

interface Rule {
  /** Each entry lists attributes of which exactly one must be there. */
  readonly required?: readonly (readonly string[])[];
  readonly optional?: readonly string[];
  readonly children?: readonly string[];
}

/** These only switch on what is always on here. */
const SWITCHES: Record<string, Rule> = {
  'context:annotation-config': {},
  'aop:aspectj-autoproxy': { optional: ['proxy-target-class'] },
  'mvc:annotation-driven': {},
  'mvc:default-servlet-handler': {},
};

const GRAMMAR: Record<string, Rule> = {
  ...SWITCHES,
  file: { children: ['beans'] },
  beans: { children: ['bean', 'context:component-scan', 'context:property-placeholder', ...Object.keys(SWITCHES)] },
  'context:component-scan': { required: [['base-package']] },
  // The encoding is found from the file itself, and a placeholder that nothing resolves is still reported.
  'context:property-placeholder': {
    optional: ['location', 'ignore-resource-not-found', 'file-encoding', 'ignore-unresolvable'],
  },
  bean: {
    required: [['class']],
    optional: ['id', 'name', 'scope', 'init-method', 'destroy-method', 'primary', 'lazy-init'],
    children: ['property', 'constructor-arg'],
  },
  property: { required: [['name'], ['ref', 'value']] },
  'constructor-arg': { required: [['ref', 'value']], optional: ['index', 'name', 'type'] },
};

/** The elements under `<beans>`. Whatever is not understood is reported by name and line, and left out. */
export async function readBeanXml(path: string, config: Config, report: Report): Promise<readonly Element[]> {
  const label = shortPath(config.root, path);
  const text = readText(path, label, report)?.replace(/^(\s+)(<\?xml[^>]*>)/, '$2$1');
  if (text === undefined) return [];
  const { parseXml, XmlElement, XmlError, XmlText } = await import('@rgrove/parse-xml');
  const lineAt = lineCounter(text);
  const refuse = (place: string, message: string, remedy: string): [] => {
    report.error(problem('XML_INVALID', place, message, remedy));
    return [];
  };

  const check = (node: XmlElement, parent: string): Element[] => {
    const { name, attributes } = node;
    const place = `${label}:${lineAt(node.start)}`;
    if (name === 'description' && parent !== 'file') return [];
    const siblings = GRAMMAR[parent]?.children ?? [];
    if (!siblings.includes(name)) return refuse(place, `<${name}> is not supported here.`, remedyFor(name, parent));
    const { required = [], optional = [] } = GRAMMAR[name] ?? {};
    const known = [...required.flat(), ...optional];
    const unknown = Object.keys(attributes).find((key) => !known.includes(key) && !/^(xmlns|xsi)\b/.test(key));
    if (unknown) {
      const remedy = `${didYouMean(unknown, known)}Correct or remove it.`;
      return refuse(place, `<${name}> has no attribute "${unknown}".`, remedy);
    }
    const className = attributes['class']?.trim() ?? '';
    const replacement = className.includes('.') && replacementFor(className);
    if (replacement) {
      report.error(problem('CLASS_NOT_FOUND', place, `There is no class "${className}".`, replacement));
      return [];
    }
    const children = node.children.flatMap((child) => {
      if (child instanceof XmlElement) return check(child, name);
      return child instanceof XmlText && child.text.trim()
        ? refuse(place, `<${name}> holds text.`, 'Move it to an attribute.')
        : [];
    });
    const unmet = required.find((choices) => choices.filter((key) => key in attributes).length !== 1);
    if (!unmet) return [{ name, attributes, children, place }];
    const choices = `${unmet.length > 1 ? 'either ' : ''}"${unmet.join('" or "')}"`;
    return refuse(place, `<${name}> needs ${choices}.`, 'Give exactly that attribute.');
  };

  try {
    return check(parseXml(text, { includeOffsets: true }).root!, 'file')[0]?.children ?? [];
  } catch (error) {
    if (error instanceof RangeError)
      return refuse(label, 'The elements are nested too deeply.', 'A bean file is three levels deep.');
    if (!(error instanceof XmlError)) throw error;
    // The rest of the parser's message quotes the file, which may hold a password.
    const [reason] = error.message.split('\n');
    return refuse(`${label}:${error.line}`, `The XML is malformed: ${reason}.`, 'Correct the syntax.');
  }
}

function remedyFor(name: string, parent: string): string {
  const replacement = replacementFor(name);
  if (replacement) return replacement;
  if (parent === 'property' || parent === 'constructor-arg') return 'Use the attribute "ref" or "value".';
  const siblings = GRAMMAR[parent]?.children?.filter((each) => !(each in SWITCHES));
  return siblings
    ? `${didYouMean(name, GRAMMAR[parent]?.children ?? [])}Use <${siblings.join('> or <')}>.`
    : 'Remove it.';
}
