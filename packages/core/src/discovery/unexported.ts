import { problem } from '../../../internal/problems.js';
import type { Class } from '../metadata/token.js';
import type { Discovery } from '../scan/scan.js';
import type { BeanDefinition } from './definition.js';

/** Warns of each class that was marked as a bean while the scan ran, and that the scan could not see. */
export function warnOfUnexported(
  marked: ReadonlySet<Class>,
  beans: readonly BeanDefinition[],
  { classPath, report }: Discovery,
): void {
  const exported = new Set(classPath.classes);
  const hidden = [...marked].filter((type) => type.name !== '' && !exported.has(type));
  if (hidden.length === 0) return;
  const used = new Set(beans.flatMap((bean) => bean.class?.lineage ?? []));
  for (const type of hidden.filter((each) => !used.has(each))) {
    const path = classPath.loadedModuleDeclaring(type);
    if (path === undefined) continue;
    const message = `The class ${type.name} is marked as a bean, but the scan finds only what a module exports.`;
    report.warn(problem('NOT_EXPORTED', path, message, 'Export the class, or remove its decorator.'));
  }
}
