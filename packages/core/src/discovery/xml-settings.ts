import { posix } from 'node:path';
import { problem } from '../../../internal/problems.js';
import type { Property } from '../config/properties-file.js';
import type { Report } from '../problems/problem.js';
import type { Element } from './bean-xml.js';
import { isSpringClass, replacementForClass } from './spring-replacements.js';

const VIEW_KEYS = { prefix: 'web.view.prefix', suffix: 'web.view.suffix', cache: 'web.view.cache' };
/** For each element that stands for keys, the key of each attribute. */
const KEYS: Record<string, Record<string, string>> = {
  view: VIEW_KEYS,
  componentScan: { package: 'scanPackage' },
  'mvc:resources': {
    mapping: 'web.static.mapping',
    location: 'web.static.location',
    'cache-period': 'web.static.max-age',
  },
};
const FOLDER_KEYS = ['web.view.prefix', 'web.static.location'];

export function isSpringBean({ name, attributes }: Element): boolean {
  return name === 'bean' && isSpringClass(attributes['class']!.trim());
}

/** The keys that the elements of bean files stand for. */
export function settingsIn(elements: readonly Element[], root: string, report: Report): Property[] {
  const settings = new Map<string, Property>();
  for (const element of elements) {
    const { name, attributes } = isSpringBean(element) ? asView(element, report) : element;
    for (const [attribute, key] of Object.entries(KEYS[name] ?? {})) {
      const text = attributes[attribute]?.trim();
      if (text === undefined) continue;
      const raw = valueFor(key, text, root);
      const place = `${element.place}, ${attribute}`;
      const earlier = settings.get(key);
      if (!earlier || earlier.raw === raw) settings.set(key, { key, raw, place });
      else if (key === 'scanPackage') settings.set(key, { ...earlier, raw: `${earlier.raw},${raw}` });
      else {
        const message = `This stands for the key ${key}, which takes one value and is already set by ${earlier.place}.`;
        report.error(
          problem('XML_INVALID', place, message, 'Keep one element, and move all its files under one folder.'),
        );
      }
    }
  }
  return [...settings.values()];
}

function valueFor(key: string, text: string, root: string): string {
  if (key === 'web.static.max-age') return `${text}s`;
  if (!FOLDER_KEYS.includes(key) || !text.startsWith('/')) return text;
  // In Spring, a leading slash stands for the application's own folder, and never for the machine's.
  return `file:${root.replaceAll('${', '\\${')}${posix.normalize(text)}`;
}

/** One of Spring's classes, as the `<view>` that it amounts to. A property that would change anything else is refused. */
function asView({ attributes, children, place }: Element, report: Report): Pick<Element, 'name' | 'attributes'> {
  const className = attributes['class']!.trim();
  const isResolver = className.endsWith('ViewResolver');
  const given: Record<string, string> = {};
  for (const child of children) {
    const { name = child.name } = child.attributes;
    const [value] = child.children as [Element];
    const changesNothing =
      name === 'order' || (name === 'viewClass' && /\.(Jstl|InternalResource)View\s*$/.test(value.text));
    if (isResolver && Object.hasOwn(VIEW_KEYS, name) && value.name === 'value') given[name] = value.text;
    else if (!changesNothing) {
      const message = `The "${name}" of ${className} has no effect here.`;
      report.error(problem('XML_INVALID', place, message, replacementForClass(className)));
    }
  }
  return { name: 'view', attributes: given };
}
