import { problem } from '../../../internal/problems.js';
import type { Config } from '../config/configure.js';
import { conversionTo, TEXT, type Converted, type ValueType } from '../config/converters.js';
import type { Property } from '../config/properties-file.js';
import { convertProperty } from '../config/settings.js';
import { findPath, requirePath } from '../config/text-file.js';
import type { Report } from '../problems/problem.js';
import { readBeanXml, type Element } from './bean-xml.js';
import { isSpringBean, settingsIn } from './xml-settings.js';

/** What the files in `beans.xml` hold. */
export interface BeanFiles {
  readonly paths: readonly string[];
  readonly beans: readonly Element[];
  readonly scans: readonly Element[];
  /** The paths that `<context:property-placeholder>` names, later ones winning. */
  readonly propertyFiles: readonly string[];
  /** The keys that elements such as `<mvc:resources>` stand for. */
  readonly settings: readonly Property[];
  /** A `<mvc:default-servlet-handler/>`, which asks for static files without naming their folder. */
  readonly defaultHandler: Element | undefined;
}

export async function readBeanFiles(config: Config, report: Report): Promise<BeanFiles> {
  const { root, settings } = config;
  let elements: Element[] = [];
  const paths = (settings.get('beans.xml', Array) ?? []).flatMap(
    (name) => requirePath(root, name, settings.placeOf('beans.xml'), report) ?? [],
  );
  for (const path of paths) elements = elements.concat(await readBeanXml(path, config, report));
  const named = (name: string): Element[] => elements.filter((element) => element.name === name);
  const propertyFiles = named('context:property-placeholder').flatMap((element) => {
    const isOptional = readAttribute(element, 'ignore-resource-not-found', Boolean, config, report);
    return (readAttribute(element, 'location', Array, config, report) ?? []).flatMap(
      (name) => (isOptional ? findPath(root, name) : requirePath(root, name, element.place, report)) ?? [],
    );
  });
  return {
    paths,
    beans: named('bean').filter((element) => !isSpringBean(element)),
    scans: named('context:component-scan'),
    propertyFiles,
    settings: settingsIn(elements, root, report),
    defaultHandler: named('mvc:default-servlet-handler')[0],
  };
}

/** Spring would serve the application's whole folder, which here holds its code. */
export function warnOfMissingStaticFolder({ defaultHandler }: BeanFiles, { settings }: Config, report: Report): void {
  if (!defaultHandler || settings.has('web.static.location') || settings.has('web.static.mapping')) return;
  const message = '<mvc:default-servlet-handler/> serves nothing, since no folder of static files is named.';
  report.warn(problem('IGNORED_SETTING', defaultHandler.place, message, 'Set web.static.location, or remove it.'));
}

/** An attribute with its placeholders expanded; `undefined` where it is absent, or has been reported. */
export function readAttribute<T extends ValueType>(
  { attributes, place }: Element,
  name: string,
  type: T,
  { sources }: Config,
  report: Report,
): Converted<T> | undefined {
  const raw = attributes[name]?.trim();
  if (raw === undefined) return undefined;
  const property = { key: 'XML', raw, place: `${place}, ${name}` };
  return convertProperty(property, conversionTo(type) ?? TEXT, sources, report) as Converted<T> | undefined;
}
