import { problem } from '../../../internal/problems.js';
import { isGuard, markedGuards } from '../metadata/annotation.js';
import { reflect } from '../metadata/reflect.js';
import type { Class } from '../metadata/token.js';
import type { Discovery } from '../scan/scan.js';
import { failedCondition } from './conditions.js';
import type { BeanDefinition } from './definition.js';

/**
 * Reports each class that a scanned module marks as a bean and does not export. `marked` are the classes that were
 * marked while the scan ran. One that may be a guard stops start-up, even if its module was imported before the scan.
 */
export function reportUnexported(
  marked: ReadonlySet<Class>,
  beans: readonly BeanDefinition[],
  discovery: Discovery,
): void {
  const { classPath, report } = discovery;
  const exported = new Set(classPath.classes);
  const hidden = [...new Set([...marked, ...markedGuards()])].filter((type) => !exported.has(type));
  if (hidden.length === 0) return;
  const used = new Set(beans.flatMap((bean) => bean.class?.lineage ?? []));
  // A module that has been loaded twice, as in tests, leaves an earlier copy of each class.
  const current = new Set([...marked, ...used].map(({ name }) => name));
  for (const type of hidden.filter((each) => !used.has(each) && (marked.has(each) || !current.has(each.name)))) {
    const isKnownByName = marked.has(type) && type.name !== '';
    if (!isKnownByName && !isGuard(type)) continue;
    const path = classPath.loadedModuleHiding(type, isKnownByName ? 'name' : 'source');
    if (path === undefined) continue;
    const subject = type.name === '' ? 'A class without a name' : `The class ${type.name}`;
    const message = `${subject} is marked as a bean, but the scan finds only what a module exports.`;
    const remedy = 'Export the class, or remove its decorator.';
    const isActiveGuard = isGuard(type) && failedCondition(reflect(type), path, discovery) === undefined;
    if (isActiveGuard) report.error(problem('NOT_EXPORTED', path, `${message} It would guard nothing.`, remedy));
    else report.warn(problem('NOT_EXPORTED', path, message, remedy));
  }
}
