import { OUT_OF_REACH, type PassedOver } from '../marking/module-table.js';
import { covers, moduleGlobs } from '../pointcut/module-globs.js';
import type { ClassIndex } from './class-index.js';
import type { ClassWeaving } from './class-weaving.js';
import type { Findings } from './findings.js';
import type { FunctionWeaving } from './function-weaving.js';
import type { MarkedModule } from './marked-module.js';

/** The lines of `aop.explain`: what is advised, and what the pointcuts passed over and why. */
export function explanation({ weaver, index }: ClassWeaving, functions: FunctionWeaving, findings: Findings): string[] {
  const lines = new Set<string>();
  const advised = new Set(weaver.chains.map(({ candidate }) => candidate.signature));
  for (const { candidate, matches } of weaver.chains) {
    const aspects = new Set(matches.map(({ aspect }) => aspect.name + (aspect.enabled ? '' : ' (disabled)')));
    lines.add(`Advised ${candidate.signature} with ${[...aspects].join(', ')}`);
  }
  for (const { signature } of functions.candidates)
    if (!advised.has(signature)) lines.add(`Passed over ${signature}: no pointcut matches it`);
  for (const expression of weaver.expressions) {
    for (const { signature } of findings.skippedBy(expression))
      lines.add(`Passed over ${signature}: it is static or a field, and ${expression.place} has no module(…) for it`);
  }

  const globs = weaver.expressions.flatMap(moduleGlobs);
  // `Cart.prototype.add = function () {}` has no mark, but is advised if the module exports `Cart`.
  const methods = new Set([...advised].map((signature) => signature.split('.').slice(-2).join('.')));
  for (const { path, marked, hasFunctions } of findings.modules) {
    const isCovered = covers(globs, path);
    if (!isCovered && hasFunctions()) lines.add(`Passed over the functions of ${path}: no module(…) covers the file`);
    for (const { name, reason } of marked && isCovered ? unreached(marked, index) : [])
      if (!methods.has(name)) lines.add(`Passed over ${name} in ${path}: ${reason}`);
  }
  return [...lines].sort();
}

function unreached(marked: MarkedModule, index: ClassIndex): PassedOver[] {
  const { passedOver, sites } = marked.table;
  const callbacks = sites.filter((site) => !site.per && !marked.isFunction(site));
  const indexed = new Set(index.classes);
  const subclasses = [...marked.classes].filter(([, type]) => !indexed.has(type) && index.isNearExport(type));
  return [
    ...passedOver,
    ...callbacks.map(({ name }) => ({ name: `the function in ${name}`, reason: OUT_OF_REACH })),
    ...subclasses.map(([name]) => ({ name, reason: 'its superclass is exported, and it is not' })),
  ];
}
