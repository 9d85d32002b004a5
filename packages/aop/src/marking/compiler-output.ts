// What tsc, swc, Babel and esbuild add to a module, or rewrite in it.
import type { Node, Program } from 'oxc-parser';
import { relax } from '../../../internal/names.js';
import { bare, keyName, pathOf } from './syntax.js';

/** The functions that swc and Babel declare. One spells them `_to_array`, and the other `_toArray`. */
const HELPERS = new Set(
  `applyDecoratedDescriptor assertClassBrand assertThisInitialized asyncIterator asyncToGenerator awaitAsyncGenerator
  awaitValue callSuper checkInRHS checkPrivateRedeclaration createClass createSuper defineAccessor
  defineEnumerableProperties defineProperties defineProperty export exportStar extends getPrototypeOf
  getRequireWildcardCache inherits inheritsLoose instanceof maybeArrayLike newArrowCheck objectDestructuringEmpty
  overloadYield possibleConstructorReturn readOnlyError setFunctionName setPrototypeOf skipFirstGeneratorNext
  superPropBase superPropGet superPropSet toConsumableArray toPrimitive toPropertyKey toSetter typeOf
  unsupportedIterableToArray usingCtx wrapAsyncGenerator wrapNativeSuper wrapRegExp writeOnlyError`
    .split(/\s+/)
    .map(relax),
);
/** The beginnings of the other helpers' names. */
const HELPER_FAMILIES =
  `applyDecs arrayLikeTo arrayWithHoles arrayWithoutHoles asyncGenerator classApply classCall classCheck classExtract
  classNameTdz classPrivate classStatic createForOf initializer interopRequire isNative iterableToArray nonIterable
  objectSpread objectWithoutProperties regenerator slicedToArray taggedTemplateLiteral templateObject`
    .split(/\s+/)
    .map(relax);
const WITHOUT_PREFIX = /^(asyncGeneratorStep|AsyncFromSyncIterator|applyDecs\d\w+)$/;
/** Helpers whose names a person might choose too. They count only in a module that has another helper. */
const COMMON_NAMES =
  /^(_(construct|decorate|defaults|dispose|get|identity|set|throw|to_?array|update|using)|ownKeys)$/i;

/** The values of those top-level declarations that are a compiler's helpers. */
export function helpersAmong(declared: readonly { name: string; value: Node | null; statement: Node }[]): Set<Node> {
  const certain = declared.filter(({ name, statement }) => isHelper(name, statement));
  const likely = declared.filter(
    ({ name, statement }) => statement.type === 'FunctionDeclaration' && COMMON_NAMES.test(name),
  );
  return new Set(
    [...certain, ...(certain.length > 0 ? likely : [])].flatMap(({ value }) => (value ? bare(value) : [])),
  );
}

function isHelper(name: string, statement: Node): boolean {
  // tsc and esbuild write `var __awaiter = …`.
  if (statement.type === 'VariableDeclaration') return statement.kind === 'var' && name.startsWith('__');
  if (statement.type !== 'FunctionDeclaration') return false;
  if (!name.startsWith('_')) return WITHOUT_PREFIX.test(name);
  const relaxed = relax(name);
  const isKnown = HELPERS.has(relaxed) || HELPER_FAMILIES.some((start) => relaxed.startsWith(start));
  // Babel moves the body of an async `find` into `_find`, which replaces itself at its first call.
  return isKnown || name.startsWith('_ts_') || assignmentsOf(statement.body?.body[0])[0]?.target.join() === name;
}

/** Whether a compiler has made the name up for an anonymous default export. esbuild takes it from the path. */
export function isDefaultExport(name: string, path: string): boolean {
  if (/^(_default\d*|default_\d+)$/.test(name)) return true;
  return name.endsWith('_default') && path.replace(/\W+/g, '_').includes(name.slice(0, -'default'.length));
}

/** The node that holds a module's statements. tsx runs CommonJS as `__filename = '…'; (() => { … })()`. */
export function moduleBody(program: Program): Node & { body: Node[] } {
  const [first, second, third] = program.body.filter((statement) => !isDirective(statement));
  const isWrapped = !third && assignmentsOf(first)[0]?.target.join() === '__filename';
  if (!isWrapped || second?.type !== 'ExpressionStatement' || second.expression.type !== 'CallExpression')
    return program;
  const wrapper = bare(second.expression.callee);
  return wrapper.type === 'ArrowFunctionExpression' && wrapper.body.type === 'BlockStatement' ? wrapper.body : program;
}

export function isDirective(statement: Node): boolean {
  return statement.type === 'ExpressionStatement' && typeof statement.directive === 'string';
}

interface Assignment {
  readonly target: readonly string[];
  readonly value: Node;
}

/** The assignments that a statement makes, with `Object.assign` and the calls that a compiler writes for a field. */
export function assignmentsOf(statement: Node | undefined): Assignment[] {
  if (statement?.type !== 'ExpressionStatement') return [];
  const expression = bare(statement.expression);
  return (expression.type === 'SequenceExpression' ? expression.expressions : [expression]).flatMap((node) => {
    if (node.type === 'AssignmentExpression') {
      const target = node.operator === '=' && pathOf(node.left);
      return target ? { target, value: node.right } : [];
    }
    if (node.type !== 'CallExpression') return [];
    const [object, key, last] = node.arguments;
    const callee = pathOf(node.callee)?.join('.');
    const path = object && pathOf(object);
    if (path && callee === 'Object.assign') return { target: path, value: node };
    const value = last && definedValue(callee, last);
    const name = key && keyName(key, true);
    return value && path && name !== undefined ? { target: [...path, name], value } : [];
  });
}

function definedValue(callee: string | undefined, argument: Node): Node | undefined {
  if (/^(__publicField|_define_property(\._)?|_defineProperty)$/.test(callee ?? '')) return argument;
  if (callee !== 'Object.defineProperty' || argument.type !== 'ObjectExpression') return undefined;
  const properties = argument.properties.filter((each) => each.type === 'Property');
  return properties.find(({ key, computed, method }) => !method && keyName(key, computed) === 'value')?.value;
}
