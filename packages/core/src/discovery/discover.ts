import { problem } from '../../../internal/problems.js';
import type { Config } from '../config/configure.js';
import { watchComponents } from '../metadata/annotation.js';
import type { Class } from '../metadata/token.js';
import type { Report } from '../problems/problem.js';
import { ClassPath, folderOf } from '../scan/class-path.js';
import { diskModules } from '../scan/disk-modules.js';
import { givenModules, type Modules } from '../scan/given-modules.js';
import { scan, type Discovery, type ScanRequest } from '../scan/scan.js';
import { readAttribute, warnOfMissingStaticFolder, type BeanFiles } from './bean-files.js';
import { defineClass } from './class-definitions.js';
import type { BeanDefinition } from './definition.js';
import { defineRegistration, type Registration } from './registrations.js';
import { reportUnexported } from './unexported.js';
import { defineXmlBeans } from './xml-definitions.js';

/** The options of a context that say where its beans come from. */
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
  xml: BeanFiles,
  report: Report,
): Promise<{ discovery: Discovery; beans: BeanDefinition[] }> {
  const { root, settings } = config;
  const packages: ScanRequest[] = ['scanPackage', 'basePackage'].flatMap((key) =>
    (settings.get(key, Array) ?? []).map((name) => ({ name, place: settings.placeOf(key) })),
  );
  for (const element of xml.scans) {
    const names = readAttribute(element, 'base-package', Array, config, report) ?? [];
    packages.push(...names.map((name) => ({ name, place: element.place })));
  }

  const folders = packages.map(({ name }) => folderOf(name));
  const source = options.modules ? givenModules(options.modules, root, folders) : diskModules(root);
  const discovery = { config, report, classPath: new ClassPath(source, report, config.mask) };
  const marked = new Set<Class>();
  const components = await watchComponents(marked, () => scan(packages, discovery));

  const fromXml = await defineXmlBeans(xml.beans, discovery);
  const listed = [...new Set(options.beans)].flatMap((bean, at) => defineRegistration(bean, `beans[${at}]`, discovery));

  // A class that is listed or declared is a bean on those terms alone, and XML wins a name that it shares.
  const declared = new Set([...listed, ...fromXml].filter(({ outer }) => !outer).map(({ make }) => make));
  const scanned = components.filter((type) => !declared.has(type)).flatMap((type) => defineClass(type, {}, discovery));
  const xmlNames = new Set(fromXml.flatMap(({ name, aliases }) => [name, ...aliases]));
  const isKept = (bean: BeanDefinition | undefined): boolean => !bean || !xmlNames.has(bean.name);
  const beans = [...[...scanned, ...listed].filter((bean) => isKept(bean) && isKept(bean.owner)), ...fromXml];

  warnOfMissingStaticFolder(xml, config, report);
  reportUnexported(marked, beans, discovery);
  if (beans.length === 0 && packages.length === 0) {
    const message = 'The application has no beans: nothing is scanned without the key scanPackage.';
    const remedy = 'Set scanPackage in application.properties, in this folder or in the working directory.';
    report.warn(problem('NO_BEANS', root, message, remedy));
  }
  return { discovery, beans };
}
