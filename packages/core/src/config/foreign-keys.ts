import { isSlipFor, relax } from '../../../internal/names.js';
import { problem } from '../../../internal/problems.js';
import type { Report } from '../problems/problem.js';
import type { Property } from './properties-file.js';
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

const NAME_FILES = 'Name the files in the option "config".';
const LIST_PROFILES = 'List the profiles in profiles.active.';

/** Spring's keys that choose files, profiles or documents and have no counterpart here, each with what to do. */
const UNSUPPORTED = new Map([
  ['spring.config.import', NAME_FILES],
  ['spring.config.name', NAME_FILES],
  ['spring.config.location', NAME_FILES],
  ['spring.config.additional-location', NAME_FILES],
  ['config.import', NAME_FILES],
  ['spring.profiles.include', LIST_PROFILES],
  ['spring.profiles.default', LIST_PROFILES],
  ['spring.profiles.group', LIST_PROFILES],
  ['profiles.include', LIST_PROFILES],
  ['profiles.default', LIST_PROFILES],
  ['profiles.group', LIST_PROFILES],
]);

/** A condition that is still among the keys is one that no document has taken as its own. */
const CONDITION = /^((spring\.)?config\.activate\..+|spring\.profiles(\[\d+\])?)$/;

/** Warns of keys that are meant for us and are not read: Spring's, and an aspect's under a misspelled prefix. */
export function warnOfForeignKeys(sources: Sources, report: Report): void {
  for (const [theirs, ours] of OUR_KEYS) {
    // A variable called PACKAGE was not set for us.
    const property = theirs.includes('.') ? sources.find(theirs, 'relaxed') : sources.findWritten(theirs);
    const inEffect = sources.find(ours, 'relaxed');
    // Where the profiles are chosen twice, and Spring's key would have won, ours must not win in silence.
    const isRival = property && inEffect && ours === 'profiles.active' && contradicts(property, inEffect, sources);
    if (!property || (inEffect && !isRival)) continue;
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
  for (const [key, remedy] of UNSUPPORTED) {
    const inGroup = sources.writtenUnder(key)[0]?.property;
    const property = inGroup ?? (key.startsWith('spring.') ? sources.find(key, 'relaxed') : sources.findWritten(key));
    if (property)
      report.warn(problem('IGNORED_SETTING', property.place, `The framework does not read "${key}".`, remedy));
  }
  for (const { place } of sources.written.filter(({ key }) => CONDITION.test(relax(key)))) {
    const message =
      'Only a YAML document can have a condition, and only on profiles, so the keys around this one always apply.';
    report.warn(
      problem('IGNORED_SETTING', place, message, "Move them to a profile's file, such as application-prod.properties."),
    );
  }
}

function contradicts(theirs: Property, ours: Property, sources: Sources): boolean {
  return sources.rankOf(theirs) > sources.rankOf(ours) && theirs.raw !== ours.raw && !ours.raw.includes('${');
}
