/** What an element of a bean file may have. */
export interface Rule {
  /** Each entry lists attributes of which exactly one must be there. */
  readonly required?: readonly (readonly string[])[];
  readonly optional?: readonly string[];
  readonly children?: readonly string[];
  /** It holds exactly one value: as one of these attributes, which are its text and its bean, or as a child. */
  readonly value?: readonly [text: string, ref: string];
  readonly hasText?: boolean;
}

/** These only switch on what is always on here. */
export const SWITCHES: Record<string, Rule> = {
  'context:annotation-config': {},
  'aop:aspectj-autoproxy': { optional: ['proxy-target-class'] },
  'mvc:annotation-driven': {},
};

/** These stand for keys. */
const SETTINGS: Record<string, Rule> = {
  'mvc:resources': { required: [['mapping'], ['location']], optional: ['cache-period'] },
  'mvc:default-servlet-handler': {},
  componentScan: { required: [['package']] },
  view: { optional: ['prefix', 'suffix'] },
};

const VALUES = ['value', 'ref', 'null', 'list', 'array', 'set', 'map', 'props', 'bean'];
const ONE_VALUE = { children: VALUES, value: ['value', 'ref'] } as const;
const ITEMS = { children: VALUES, optional: ['value-type'] };

export const GRAMMAR: Record<string, Rule> = {
  ...SWITCHES,
  ...SETTINGS,
  file: { children: ['beans'] },
  beans: {
    children: [
      'bean',
      'context:component-scan',
      'context:property-placeholder',
      ...Object.keys({ ...SETTINGS, ...SWITCHES }),
    ],
  },
  'context:component-scan': { required: [['base-package']], optional: ['annotation-config'] },
  // The encoding is found from the file itself, and a placeholder that nothing resolves is still reported.
  'context:property-placeholder': {
    optional: ['location', 'ignore-resource-not-found', 'file-encoding', 'ignore-unresolvable'],
  },
  bean: {
    required: [['class']],
    optional: ['id', 'name', 'scope', 'init-method', 'destroy-method', 'primary', 'lazy-init'],
    children: ['property', 'constructor-arg'],
  },
  property: { ...ONE_VALUE, required: [['name']] },
  'constructor-arg': { ...ONE_VALUE, optional: ['index', 'name', 'type'] },
  value: { hasText: true, optional: ['type'] },
  ref: { required: [['bean', 'local']] },
  null: {},
  list: ITEMS,
  array: ITEMS,
  set: ITEMS,
  map: { children: ['entry'], optional: ['key-type', 'value-type'] },
  entry: { children: VALUES, value: ['value', 'value-ref'], required: [['key', 'key-ref']], optional: ['value-type'] },
  props: { children: ['prop'], optional: ['value-type'] },
  prop: { hasText: true, required: [['key']] },
};
