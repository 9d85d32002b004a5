import type { XmlElement } from '@rgrove/parse-xml';
import type { Config } from '../config/configure.js';
import { lineCounter, readText, shortPath } from '../config/text-file.js';
import { didYouMean } from '../problems/did-you-mean.js';
import type { Report } from '../problems/problem.js';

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

const GRAMMAR: Record<string, Rule> = {
  file: { children: ['beans'] },
  beans: { children: ['bean', 'context:component-scan'] },
  'context:component-scan': { required: [['base-package']] },
  bean: {
    required: [['class']],
    optional: ['id', 'scope', 'init-method', 'destroy-method', 'primary', 'lazy-init'],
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
    report.error({ code: 'XML_INVALID', place, message, remedy });
    return [];
  };

  const check = (node: XmlElement, parent: string): Element[] => {
    const { name, attributes } = node;
    const place = `${label}:${lineAt(node.start)}`;
    const siblings = GRAMMAR[parent]!.children ?? [];
    if (!siblings.includes(name)) {
      const remedy = siblings.length > 0 ? `Use <${siblings.join('> or <')}>.` : 'Use the attribute "ref" or "value".';
      return refuse(place, `<${name}> is not supported here.`, didYouMean(name, siblings) + remedy);
    }
    const { required = [], optional = [] } = GRAMMAR[name]!;
    const known = [...required.flat(), ...optional];
    const unknown = Object.keys(attributes).find((key) => !known.includes(key) && !/^(xmlns|xsi)\b/.test(key));
    if (unknown)
      return refuse(
        place,
        `<${name}> has no attribute "${unknown}".`,
        `${didYouMean(unknown, known)}Correct or remove it.`,
      );
    const children = node.children.flatMap((child) => {
      if (child instanceof XmlElement) return check(child, name);
      return child instanceof XmlText && child.text.trim()
        ? refuse(place, `<${name}> holds text.`, 'Move it to an attribute.')
        : [];
    });
    const unmet = required.find((choices) => choices.filter((key) => key in attributes).length !== 1);
    if (unmet)
      return refuse(
        place,
        `<${name}> needs ${unmet.length > 1 ? 'either ' : ''}"${unmet.join('" or "')}".`,
        'Give exactly that attribute.',
      );
    return [{ name, attributes, children, place }];
  };

  try {
    return check(parseXml(text, { includeOffsets: true }).root!, 'file')[0]?.children ?? [];
  } catch (error) {
    if (error instanceof RangeError)
      return refuse(label, 'The elements are nested too deeply.', 'A bean file is three levels deep.');
    if (!(error instanceof XmlError)) throw error;
    // The rest of the parser's message quotes the file, which may hold a password.
    return refuse(
      `${label}:${error.line}`,
      `The XML is malformed: ${error.message.split('\n')[0]}.`,
      'Correct the syntax.',
    );
  }
}
