import { didYouMean, type BeanInfo, type Setup } from '@mini/core';
import { BUILT_INS } from '../aspects/built-ins.js';
import { ADVICE_KINDS, type Advice, type AdviceKind } from '../chain/aspect.js';
import type { Expression, PointcutLibrary, Source } from '../pointcut/library.js';
import { declared, methodAdvice, type Declaration } from './declaration.js';

/** The full name of each key of one aspect. */
interface Keys {
  readonly pointcut: string;
  readonly class: string;
  readonly advice: Partial<Record<AdviceKind, string>>;
}

const FLAT_FORM: Keys = {
  pointcut: 'pointCut',
  class: 'aspectClass',
  advice: {
    before: 'aspectBefore',
    afterReturning: 'aspectAfter',
    afterThrowing: 'aspectAfterThrowing',
    around: 'aspectAround',
  },
};

export const SWITCHES = ['order', 'enabled', 'allowAsync'];
const ALL_KEYS = ['pointcut', 'class', 'use', ...ADVICE_KINDS, ...SWITCHES];

export function namedPointcuts({ settings }: Setup): Map<string, Source> {
  return new Map(
    settings.keysUnder('pointcut').flatMap((name) => {
      const text = settings.get(`pointcut.${name}`);
      return text === undefined ? [] : [[name, { text, place: settings.placeOf(`pointcut.${name}`) }] as const];
    }),
  );
}

/** The aspect of the flat form, if any of its keys is set. */
export async function declareFlatForm(setup: Setup, library: PointcutLibrary): Promise<Declaration> {
  const { settings } = setup;
  const known = [FLAT_FORM.pointcut, FLAT_FORM.class, ...Object.values(FLAT_FORM.advice)];
  const present = known.find((key) => settings.has(key));
  if (present === undefined) return () => [];
  settings.checkSpelling(known);
  if (known.slice(1).every((key) => !settings.has(key))) {
    const message = 'No aspect uses this pointcut.';
    setup.warn({
      code: 'INVALID_ASPECT',
      place: settings.placeOf(present),
      message,
      remedy: 'Add aspectClass=…, or remove the key.',
    });
    return () => [];
  }
  for (const key of [FLAT_FORM.pointcut, FLAT_FORM.class]) {
    if (!settings.has(key)) refuse(setup, present, `The flat form also needs the key ${key}.`, `Add ${key}=….`);
  }
  const pointcut = readPointcut(FLAT_FORM.pointcut, setup, library);
  const finish = await declareClass(FLAT_FORM, setup);
  return () => {
    const { advice, beans } = finish(pointcut);
    return [declared(beans[0]?.name ?? 'flat', settings.placeOf(FLAT_FORM.pointcut), advice, beans)];
  };
}

/** The aspect that the keys under `aspect.<name>` declare. Switches alone may belong to one that is declared in code. */
export async function declareNamed(name: string, setup: Setup, library: PointcutLibrary): Promise<Declaration> {
  const { settings } = setup;
  const prefix = `aspect.${name}`;
  const has = (key: string): boolean => settings.has(`${prefix}.${key}`);
  const keys: Keys = {
    pointcut: `${prefix}.pointcut`,
    class: `${prefix}.class`,
    advice: Object.fromEntries(ADVICE_KINDS.map((kind) => [kind, `${prefix}.${kind}`])),
  };
  if (settings.has(prefix))
    refuse(setup, prefix, 'An aspect is a group of keys, not a value.', `Write ${prefix}.pointcut=….`);
  const present = ['pointcut', 'class', 'use', ...ADVICE_KINDS].find(has);
  const pointcut = readPointcut(keys.pointcut, setup, library);
  const use = settings.get(`${prefix}.use`)?.toLowerCase();
  const builtIn = BUILT_INS.get(use ?? '');

  const anyOption = [...BUILT_INS.values()].flatMap(({ options }) => options);
  const known = builtIn
    ? ['pointcut', 'use', 'class', ...SWITCHES, ...builtIn.options]
    : has('class')
      ? ALL_KEYS
      : [...ALL_KEYS, ...anyOption];
  const keysAreKnown = settings.checkKeys(prefix, known, 'error');
  if (present === undefined) return () => [];
  if (!has('pointcut') && keysAreKnown)
    refuse(setup, `${prefix}.${present}`, `The aspect "${name}" has no pointcut.`, `Add ${keys.pointcut}=….`);
  if (has('class') === has('use')) {
    const remedy = `Set either ${keys.class} to a class of your own, or ${prefix}.use to one of: ${[...BUILT_INS.keys()].join(', ')}.`;
    const message = `The aspect "${name}" has ${has('use') ? 'both "class" and' : 'neither "class" nor'} "use".`;
    if (keysAreKnown) refuse(setup, `${prefix}.${present}`, message, remedy);
    return () => [];
  }

  const place = settings.placeOf(keys.pointcut);
  if (has('class')) {
    const finish = await declareClass(keys, setup);
    return () => {
      const { advice, beans } = finish(pointcut);
      return [declared(name, place, advice, beans)];
    };
  }
  if (!builtIn) {
    const names = [...BUILT_INS.keys()];
    refuse(
      setup,
      `${prefix}.use`,
      `There is no built-in aspect "${use}".`,
      `${didYouMean(use ?? '', names)}They are: ${names.join(', ')}.`,
    );
    return () => [];
  }
  const { needs, ...behaviour } = await builtIn.configure(setup, prefix);
  const advice: Advice[] = pointcut ? [{ kind: 'around', label: use!, pointcut, ...behaviour }] : [];
  return () => [declared(name, place, advice, needs ? setup.find(needs) : [])];
}

function readPointcut(key: string, { settings }: Setup, library: PointcutLibrary): Expression | undefined {
  const text = settings.get(key);
  return text === undefined ? undefined : library.compile({ text, place: settings.placeOf(key) });
}

/** Makes the class a bean, if it is not one yet. What it returns finds the advice methods, once the beans are final. */
async function declareClass(
  keys: Keys,
  setup: Setup,
): Promise<(pointcut: Expression | undefined) => { advice: Advice[]; beans: BeanInfo[] }> {
  const { settings } = setup;
  const beanName = await aspectBeanName(keys.class, setup);
  if (beanName !== undefined) setup.reserve(beanName);
  return (pointcut) => {
    const [bean] = beanName === undefined ? [] : setup.find(beanName);
    if (!bean) return { advice: [], beans: [] };
    const methods = bean.class?.methods ?? [];
    const names = methods.map(({ name }) => name);
    const given = ADVICE_KINDS.filter((kind) => keys.advice[kind] && settings.get(keys.advice[kind]));
    const kinds = given.length > 0 ? given : ADVICE_KINDS.filter((kind) => names.includes(kind));
    if (!bean.class) {
      refuse(
        setup,
        keys.class,
        `The bean "${bean.name}" has no class to find advice in.`,
        'Make it an instance of a class, and declare that class.',
      );
    } else if (kinds.length === 0) {
      const remedy = `Name a method with a key such as ${keys.advice.before}, or call one ${ADVICE_KINDS.join(', ')}.`;
      refuse(setup, keys.class, `${bean.place} has no advice.`, remedy);
    }
    const advice = (bean.class ? kinds : []).flatMap((kind) => {
      const name = given.length > 0 ? settings.get(keys.advice[kind]!)! : kind;
      const method = methods.find((each) => each.name === name);
      if (method) return pointcut ? [methodAdvice(kind, pointcut, bean, method, setup)] : [];
      setup.error({
        code: 'UNKNOWN_ADVICE',
        place: settings.placeOf(keys.advice[kind]!),
        message: `${bean.place} has no method "${name}".`,
        remedy:
          didYouMean(name, names) +
          (names.length > 0 ? `Its methods are: ${names.join(', ')}.` : 'Add it, as a method and not a field.'),
      });
      return [];
    });
    return { advice, beans: [bean] };
  };
}

async function aspectBeanName(key: string, setup: Setup): Promise<string | undefined> {
  const name = setup.settings.get(key);
  if (name === undefined) return undefined;
  if (setup.find(name).length > 0) return name;
  const nameOf = (bean: BeanInfo): string | undefined => bean.class && setup.locate(bean.class.type).qualifiedName;
  const existing = (): BeanInfo | undefined => setup.beans.find((bean) => nameOf(bean) === name);
  const type = existing() ? undefined : await setup.findClass(name);
  if (type) setup.add(type);
  if (existing()) return existing()!.name;
  const known = [
    ...setup.classes.map((each) => setup.locate(each).qualifiedName),
    ...setup.beans.map((bean) => bean.name),
  ];
  setup.error({
    code: 'CLASS_NOT_FOUND',
    place: setup.settings.placeOf(key),
    message: type ? `${name} is switched off by its @Profile or condition.` : `There is no class or bean "${name}".`,
    remedy: type
      ? "Move the aspect's keys to that profile's file."
      : `${didYouMean(name, known)}Give a bean's name, or the package and name of an exported class.`,
  });
  return undefined;
}

function refuse(setup: Setup, key: string, message: string, remedy: string): void {
  setup.error({ code: 'INVALID_ASPECT', place: setup.settings.placeOf(key), message, remedy });
}
