import type { Settings, Setup } from '@mini/core';
import { didYouMean, relax } from '../../../internal/names.js';
import { problem } from '../../../internal/problems.js';
import { ADVICE_TYPES } from '../chain/aspect.js';
import type { AspectKind } from '../kinds/aspect-kind.js';
import type { KindRegistry } from '../kinds/kind-registry.js';
import { keysOf } from '../kinds/options.js';
import type { Expression, Source } from '../pointcut/expression.js';
import type { PointcutLibrary } from '../pointcut/library.js';
import { declareClass, type ClassKeys } from './aspect-class.js';
import { ASPECT_KEYS, beanAspect, type AspectFactory } from './bean-aspect.js';
import { reserveBeans } from './from-kinds.js';

const FLAT_POINTCUT = 'pointCut';
const FLAT_FORM: ClassKeys = {
  class: 'aspectClass',
  advice: {
    before: 'aspectBefore',
    afterReturning: 'aspectAfter',
    afterThrowing: 'aspectAfterThrowing',
    around: 'aspectAround',
  },
};

const NO_ASPECT: AspectFactory = () => [];

export function namedPointcuts({ settings }: Setup): Map<string, Source> {
  const named = new Map<string, Source>();
  for (const name of settings.keysUnder('pointcut')) {
    const text = settings.get(`pointcut.${name}`);
    if (text !== undefined) named.set(name, { text, place: settings.placeOf(`pointcut.${name}`) });
  }
  return named;
}

/** Every key whose value is a pointcut. */
export function pointcutKeys(settings: Settings): string[] {
  return [
    FLAT_POINTCUT,
    ...settings.keysUnder('pointcut').map((name) => `pointcut.${name}`),
    ...settings.groupsUnder('aspect', 'pointcut').map((name) => `aspect.${name}.pointcut`),
  ];
}

/** Declares the aspect of the flat keys (`pointCut`, `aspectClass` and so on), if any of them is set. */
export async function declareFlatForm(setup: Setup, library: PointcutLibrary): Promise<AspectFactory> {
  const { settings } = setup;
  const known = [FLAT_POINTCUT, FLAT_FORM.class, ...Object.values(FLAT_FORM.advice)];
  const present = known.find((key) => settings.has(key));
  if (present === undefined) return NO_ASPECT;
  settings.checkSpelling(known);
  const place = settings.placeOf(FLAT_POINTCUT);
  if (known.every((key) => key === FLAT_POINTCUT || !settings.has(key))) {
    const remedy = 'Add aspectClass=…, or remove the key.';
    setup.warn(problem('INVALID_ASPECT', place, 'No aspect uses this pointcut.', remedy));
    return NO_ASPECT;
  }
  for (const key of [FLAT_POINTCUT, FLAT_FORM.class]) {
    if (!settings.has(key)) refuse(setup, present, `The flat form also needs the key ${key}.`, `Add ${key}=….`);
  }
  const finish = await declareClass(FLAT_FORM, readPointcut(FLAT_POINTCUT, setup, library), setup);
  return () => {
    const { advice, beans } = finish();
    return [beanAspect(beans[0]?.name ?? 'flat', place, advice, beans)];
  };
}

/** Declares the aspect under `aspect.<name>`. Keys such as `order` alone may configure an aspect declared in code. */
export async function declareNamed(
  name: string,
  setup: Setup,
  library: PointcutLibrary,
  kinds: KindRegistry,
): Promise<AspectFactory> {
  const { settings } = setup;
  const prefix = `aspect.${name}`;
  const pointcut = readPointcut(`${prefix}.pointcut`, setup, library);
  const use = settings.get(`${prefix}.use`);
  const kind = kinds.all.find((each) => relax(each.name) === relax(use ?? ''));
  if (!checkKeys(name, kind, kinds.all, setup)) return NO_ASPECT;

  const place = settings.placeOf(`${prefix}.pointcut`);
  if (kind) {
    const beans = reserveBeans(kind, setup);
    const advice = await kinds.fromProperties(kind, prefix, pointcut);
    return () => [beanAspect(name, place, advice, beans())];
  }
  if (settings.has(`${prefix}.class`)) {
    const adviceKeys = Object.fromEntries(ADVICE_TYPES.map((each) => [each, `${prefix}.${each}`]));
    const finish = await declareClass({ class: `${prefix}.class`, advice: adviceKeys }, pointcut, setup);
    return () => {
      const { advice, beans } = finish();
      return [beanAspect(name, place, advice, beans)];
    };
  }
  const names = kinds.all.map((each) => each.name);
  const remedy = `${didYouMean(use ?? '', names)}They are: ${names.join(', ')}.`;
  refuse(setup, `${prefix}.use`, `There is no kind of aspect "${use}".`, remedy);
  return NO_ASPECT;
}

/** Reports unknown, missing and conflicting keys. Returns whether the keys declare an aspect. */
function checkKeys(name: string, kind: AspectKind | undefined, kinds: readonly AspectKind[], setup: Setup): boolean {
  const { settings } = setup;
  const prefix = `aspect.${name}`;
  const has = (key: string): boolean => settings.has(`${prefix}.${key}`);
  if (settings.has(prefix))
    refuse(setup, prefix, 'An aspect is a group of keys, not a value.', `Write ${prefix}.pointcut=….`);

  const known = new Set([...ASPECT_KEYS, ...(kind ? keysOf(kind) : ADVICE_TYPES)]);
  // If `use` is missing or misspelt, accept every kind's options, so that only `use` is reported.
  if (!kind && !has('class')) for (const key of kinds.flatMap(keysOf)) known.add(key);
  const keysAreKnown = settings.checkKeys(prefix, [...known], 'error');

  const present = ['pointcut', 'class', 'use', ...ADVICE_TYPES].find(has);
  if (present === undefined) return false;
  if (!has('pointcut') && keysAreKnown)
    refuse(setup, `${prefix}.${present}`, `The aspect "${name}" has no pointcut.`, `Add ${prefix}.pointcut=….`);
  if (has('class') !== has('use')) return true;
  const names = kinds.map((each) => each.name).join(', ');
  const fault = has('use') ? 'both "class" and "use"' : 'neither "class" nor "use"';
  const message = `The aspect "${name}" has ${fault}.`;
  const remedy = `Set either ${prefix}.class to a class of your own, or ${prefix}.use to one of: ${names}.`;
  if (keysAreKnown) refuse(setup, `${prefix}.${present}`, message, remedy);
  return false;
}

function readPointcut(key: string, { settings }: Setup, library: PointcutLibrary): Expression | undefined {
  const text = settings.get(key);
  return text === undefined ? undefined : library.compile({ text, place: settings.placeOf(key) });
}

function refuse(setup: Setup, key: string, message: string, remedy: string): void {
  setup.error(problem('INVALID_ASPECT', setup.settings.placeOf(key), message, remedy));
}
