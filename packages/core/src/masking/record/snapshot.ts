import { EventEmitter } from 'node:events';
import { types } from 'node:util';
import { sourceTokens } from '../../../../internal/source-tokens.js';

/** The most properties and items that are saved for one object, with all that it leads to. */
const MAX_VALUES = 50_000;
/** The limit for the rest of a logged value, once one object in it was too large. A list of them then costs no more. */
const MAX_VALUES_AFTERWARDS = 500;
/** Binary data is copied in bulk, so this many bytes count as one value. */
const BYTES_PER_VALUE = 1000;
/** The classes through which an entity of MikroORM, TypeORM or Sequelize leads to the description of a whole schema. */
const SCHEMA_CLASSES = new Set(['EntityMetadata', 'Sequelize', 'HasOne', 'HasMany', 'BelongsTo', 'BelongsToMany']);

/** The objects that were found to lead to too much data, so that each is searched only once. */
const tooLarge = new WeakSet<object>();
/** The classes whose `toJSON` has been seen to write. */
const writingClasses = new WeakSet<object>();

/** Puts back one part of an object, and tells whether that had changed. */
type Undo = () => boolean;

/**
 * Saves the public data of objects, to undo what their `toJSON` writes. Running `toJSON` on a copy would not do: a copy
 * has no private state, and an arrow function or a closure writes to the original all the same.
 */
export class Snapshot {
  readonly #saved = new Set<object>();
  readonly #roots: { readonly root: object; readonly steps: readonly Undo[] }[] = [];
  #limit = MAX_VALUES;

  /** Saves an object and everything that it leads to. Returns `false` if that is too much. */
  add(root: object): boolean {
    if (tooLarge.has(root)) return false;
    const found = new Set([root]);
    const steps: Undo[] = [];
    let count = 0;
    for (const object of found) {
      if (this.#saved.has(object)) continue;
      count += sizeOf(object);
      if (count > this.#limit) {
        if (count > MAX_VALUES) tooLarge.add(root);
        this.#limit = MAX_VALUES_AFTERWARDS;
        return false;
      }
      for (const child of save(object, steps)) if (isData(child)) found.add(child);
    }
    for (const object of found) this.#saved.add(object);
    this.#roots.push({ root, steps });
    return true;
  }

  restore(): void {
    for (const { root, steps } of this.#roots) {
      if (steps.filter((undo) => undo()).length > 0) warnOfPrivateState(root);
    }
  }
}

/** Connections, loggers and timers are no data. They lead to the whole process, and rewinding one would break it. */
function isData(value: unknown): value is object {
  if (typeof value !== 'object' || value === null) return false;
  if (ArrayBuffer.isView(value)) return !types.isSharedArrayBuffer(value.buffer);
  if (value instanceof EventEmitter || 'hasRef' in value) return 'toJSON' in value;
  return !SCHEMA_CLASSES.has(classOf(value)?.name ?? '');
}

function classOf(object: object): Function | undefined {
  return (Object.getPrototypeOf(object) as object | null)?.constructor;
}

function sizeOf(object: object): number {
  if (Array.isArray(object)) return object.length;
  if (ArrayBuffer.isView(object)) return object.byteLength / BYTES_PER_VALUE;
  return types.isMap(object) || types.isSet(object) ? object.size : Object.keys(object).length;
}

/** Adds the steps that put one object back, and returns the values in it. No getter or setter of the object runs. */
function save(object: object, steps: Undo[]): unknown[] {
  if (ArrayBuffer.isView(object)) {
    const bytes = Buffer.from(object.buffer, object.byteOffset, object.byteLength);
    const saved = Buffer.from(bytes);
    steps.push(() => !saved.equals(bytes) && saved.copy(bytes) > 0);
    return [];
  }
  const items = itemsOf(object);
  if (items) steps.push(() => restoreItems(object, items));
  if (Array.isArray(object)) return items ?? [];
  const properties = new Map(Reflect.ownKeys(object).map((key) => [key, descriptorOf(object, key)]));
  steps.push(() => restoreProperties(object, properties));
  const values = Array.from(properties.values(), ({ value, enumerable }): unknown => {
    // A library's bookkeeping, such as the whole of an ORM's session, is an instance under a hidden key.
    const isPlain = typeof value === 'object' && value !== null && (classOf(value) === Object || Array.isArray(value));
    return enumerable || isPlain ? value : undefined;
  });
  return items ? values.concat(items) : values;
}

/** What an array, a collection or a date holds. The built-in methods are used, since a subclass's may do anything. */
function itemsOf(object: object): unknown[] | undefined {
  if (Array.isArray(object)) return [...Array.prototype.values.call(object)];
  if (types.isMap(object)) return [...Map.prototype.entries.call(object)].flat();
  if (types.isSet(object)) return [...Set.prototype.values.call(object)];
  return types.isDate(object) ? [Date.prototype.getTime.call(object)] : undefined;
}

function restoreItems(object: object, saved: readonly unknown[]): boolean {
  const now = itemsOf(object);
  if (now?.length === saved.length && now.every((item, index) => Object.is(item, saved[index]))) return false;
  if (types.isDate(object)) {
    Date.prototype.setTime.call(object, saved[0] as number);
  } else if (types.isSet(object)) {
    Set.prototype.clear.call(object);
    for (const item of saved) Set.prototype.add.call(object, item);
  } else if (types.isMap(object)) {
    Map.prototype.clear.call(object);
    for (let index = 0; index < saved.length; index += 2)
      Map.prototype.set.call(object, saved[index], saved[index + 1]);
  } else {
    putBack(object, 'length', { value: saved.length });
    const open = { writable: true, enumerable: true, configurable: true };
    for (const [index, value] of saved.entries()) putBack(object, index, { ...open, value });
  }
  return true;
}

function restoreProperties(object: object, saved: ReadonlyMap<PropertyKey, PropertyDescriptor>): boolean {
  const order = saved.keys();
  let isInOrder = true;
  for (const key of Reflect.ownKeys(object)) {
    // A key that is put back goes to the end, so the keys after it are put back too, to keep their order.
    isInOrder &&= key === order.next().value;
    if (!saved.has(key) || (!isInOrder && Object.isExtensible(object))) Reflect.deleteProperty(object, key);
  }
  let hasChanged = !isInOrder;
  for (const [key, before] of saved) {
    const now = descriptorOf(object, key);
    if (Object.is(now.value, before.value) && now.get === before.get && now.enumerable === before.enumerable) continue;
    putBack(object, key, before);
    hasChanged = true;
  }
  return hasChanged;
}

function descriptorOf(object: object, key: PropertyKey): PropertyDescriptor {
  return Object.getOwnPropertyDescriptor(object, key) ?? {};
}

function putBack(object: object, key: PropertyKey, descriptor: PropertyDescriptor): void {
  if (Reflect.defineProperty(object, key, descriptor)) return;
  const message = `Logging ran a toJSON that changed "${String(key)}" and locked its object, which cannot be undone.`;
  process.emitWarning(`${message} Have toJSON return a new object.`);
}

/** Undoing only the public half of a write may leave an object at odds with itself, as with a private `#isLoaded`. */
function warnOfPrivateState(root: object): void {
  const type = classOf(root);
  if (!type || writingClasses.has(type)) return;
  writingClasses.add(type);
  if (!hasPrivateNames(type)) return;
  const message = `The toJSON of ${type.name} writes to its object. Logging undoes that, but not for its #private fields.`;
  process.emitWarning(`${message} Have toJSON only read, or log these calls with args=false and result=false.`);
}

function hasPrivateNames(type: unknown): boolean {
  if (typeof type !== 'function') return false;
  const isOwn = [...sourceTokens(type)].some((token) => token.type === 'PrivateIdentifier');
  return isOwn || hasPrivateNames(Object.getPrototypeOf(type));
}
