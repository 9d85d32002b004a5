import type { Config } from '../config/configure.js';
import { conversionTo, splitList } from '../config/converters.js';
import { convertProperty } from '../config/settings.js';
import { requirePath } from '../config/text-file.js';
import type { Report } from '../problems/problem.js';
import { readBeanXml, type Element } from './bean-xml.js';
import { defineClass, type Discovery } from './class-definitions.js';
import { ClassPath, folderOf } from './class-path.js';
import type { Definition } from './definition.js';
import { diskModules } from './disk-modules.js';
import { givenModules, type Modules } from './given-modules.js';
import { defineRegistration, type Registration } from './registrations.js';
import { scan, type ScanRequest } from './scan.js';
import { defineXmlBean } from './xml-definitions.js';

export interface DiscoveryOptions {
  /** Beans besides the scanned ones. */
  readonly beans?: readonly Registration[];
  /** What `import.meta.glob` gives, to scan in place of the disk: for Vitest and bundlers. */
  readonly modules?: Modules;
}

/** The second step of start-up: a definition for every bean that is scanned, listed in code, or declared in XML. */
export async function discover(
  config: Config,
  options: DiscoveryOptions,
  report: Report,
): Promise<{ discovery: Discovery; beans: Definition[] }> {
  const { root, settings, sources } = config;
  settings.checkSpelling(['scanPackage', 'basePackage']);
  const elements: Element[] = [];
  for (const name of settings.get('beans.xml', Array) ?? []) {
    const path = requirePath(root, name, settings.placeOf('beans.xml'), report);
    if (path) elements.push(...(await readBeanXml(path, config, report)));
  }

  const packages: ScanRequest[] = ['scanPackage', 'basePackage'].flatMap((key) =>
    (settings.get(key, Array) ?? []).map((name) => ({ name, place: settings.placeOf(key) })),
  );
  for (const { attributes, place } of elements.filter(({ name }) => name !== 'bean')) {
    const text = convertProperty(
      { key: 'XML', raw: attributes['base-package']!, place },
      conversionTo(String)!,
      sources,
      report,
    );
    packages.push(...splitList((text as string | undefined) ?? '').map((name) => ({ name, place })));
  }

  const source = options.modules
    ? givenModules(
        options.modules,
        root,
        packages.map(({ name }) => folderOf(name)),
      )
    : diskModules(root);
  const discovery = { config, report, classPath: new ClassPath(source, report, (text) => sources.mask(text)) };
  const components = await scan(packages, discovery);

  const fromXml: Definition[] = [];
  for (const element of elements)
    if (element.name === 'bean') fromXml.push(...(await defineXmlBean(element, discovery)));
  const listed: Definition[] = [];
  [...new Set(options.beans)].forEach((bean, index) =>
    listed.push(...defineRegistration(bean, `beans[${index}]`, discovery)),
  );

  // A class that is listed or declared is a bean on those terms alone, and XML wins a name that it shares.
  const declared = new Set(components.length === 0 ? [] : [...listed, ...fromXml].map(({ make }) => make));
  const scanned = components.filter((type) => !declared.has(type)).flatMap((type) => defineClass(type, {}, discovery));
  const xmlNames = new Set(fromXml.map(({ name }) => name));
  const isKept = (bean: Definition | undefined): boolean => !bean || !xmlNames.has(bean.name);
  const beans = [...[...scanned, ...listed].filter((bean) => isKept(bean) && isKept(bean.owner)), ...fromXml];

  if (beans.length === 0 && packages.length === 0) {
    report.warn({
      code: 'NO_BEANS',
      place: root,
      message: 'The application has no beans: nothing is scanned without the key scanPackage.',
      remedy: 'Set scanPackage in application.properties, in this folder or in the working directory.',
    });
  }
  return { discovery, beans };
}
