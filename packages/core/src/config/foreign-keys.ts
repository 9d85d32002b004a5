import { isSlipFor } from '../../../internal/names.js';
import { problem } from '../../../internal/problems.js';
import type { Report } from '../problems/problem.js';
import type { Sources } from './sources.js';

/** Keys from Spring, and from tutorials that build a small Spring, each with the key that does its job here. */
const OUR_KEYS = new Map([
  ['package', 'scanPackage'],
  ['templateRoot', 'web.view.prefix'],
  ['spring.profiles.active', 'profiles.active'],
  ['spring.mvc.view.prefix', 'web.view.prefix'],
  ['spring.mvc.view.suffix', 'web.view.suffix'],
  ['spring.messages.basename', 'web.messages.basename'],
  ['spring.lifecycle.timeout-per-shutdown-phase', 'context.close-timeout'],
]);

/** Warns of each such key that is set while ours is not, and of an aspect under a misspelled prefix. */
export function warnOfForeignKeys(sources: Sources, report: Report): void {
  for (const [theirs, ours] of OUR_KEYS) {
    // A variable called PACKAGE was not set for us.
    const property = theirs.includes('.') ? sources.find(theirs, 'relaxed') : sources.findWritten(theirs);
    if (!property || sources.find(ours, 'relaxed')) continue;
    report.warn(
      problem('IGNORED_SETTING', property.place, `The framework does not read "${theirs}".`, `Its key is ${ours}.`),
    );
  }
  for (const { key, place } of sources.written) {
    const [, first = '', name] = /^([^.]+)\.([^.]+)\.pointcut$/.exec(key) ?? [];
    if (!isSlipFor(first, 'aspect')) continue;
    const message = `The framework has no key "${key}", so this declares no aspect.`;
    report.warn(problem('UNKNOWN_KEY', place, message, `Its keys start with aspect.${name}.`));
  }
  const condition = sources.findWritten('spring.config.activate.on-profile');
  if (condition) {
    const message = 'Only a YAML document can depend on a profile, so the keys around this one always apply.';
    report.warn(problem('IGNORED_SETTING', condition.place, message, 'Move them to application-<profile>.properties.'));
  }
}
