import { EventEmitter } from 'node:events';
import { types } from 'node:util';

/** The most properties and collection entries that are saved for one object, with all that it leads to. */
const MAX_VALUES = 100_000;
/** Binary data is copied in bulk, so this many bytes count as one value. */
const BYTES_PER_VALUE = 1000;

/** The objects that were found to lead to too much data, so that each is searched only once. */
const tooLarge = new WeakSet<object>();

/**
 * Saves the public data of objects, to undo what their `toJSON` writes. Running `toJSON` on a copy would not do: a copy
 * has no private state, and an arrow function or a closure writes to the original all the same.
 */
export class Snapshot {
  readonly #saved = new Set<object>();
  readonly #undoSteps: (() => void)[] = [];
  #isFull = false;

  /** Saves an object and everything that it leads to. Returns `false` if that is too much. */
  add(root: object): boolean {
    if (this.#isFull || tooLarge.has(root)) return false;
    const found = new Set([root]);
    let room = MAX_VALUES;
    for (const object of found) {
      if (this.#saved.has(object)) continue;
      room -= sizeOf(object);
      if (room < 0) {
        this.#isFull = true;
        tooLarge.add(root);
        return false;
      }
      for (const child of this.#save(object)) if (isData(child)) found.add(child);
    }
    for (const object of found) this.#saved.add(object);
    return true;
  }

  /** Puts back whatever has changed. The earliest state of an object is put back last, so that it wins. */
  restore(): void {
    for (const undo of this.#undoSteps.toReversed()) undo();
  }

  /** Saves one object, and returns the values in it. */
  #save(object: object): unknown[] {
    if (ArrayBuffer.isView(object)) {
      this.#undoSteps.push(saveBytes(object));
      return [];
    }
    const properties = new Map(Reflect.ownKeys(object).map((key) => [key, descriptorOf(object, key)]));
    this.#undoSteps.push(() => restoreProperties(object, properties));
    const values = [...properties.values()].map((property): unknown => property.enumerable && property.value);
    if (types.isDate(object)) this.#undoSteps.push(saveTime(object));
    if (!types.isMap(object) && !types.isSet(object)) return values;
    const entries = entriesOf(object);
    this.#undoSteps.push(() => restoreEntries(object, entries));
    return [...values, ...entries];
  }
}

/** Connections, loggers and timers are no data. They lead to the whole process, and rewinding one would break it. */
function isData(value: unknown): value is object {
  if (typeof value !== 'object' || value === null) return false;
  if (ArrayBuffer.isView(value)) return !types.isSharedArrayBuffer(value.buffer);
  return !(value instanceof EventEmitter || 'hasRef' in value) || 'toJSON' in value;
}

function sizeOf(object: object): number {
  if (Array.isArray(object)) return object.length;
  if (ArrayBuffer.isView(object)) return object.byteLength / BYTES_PER_VALUE;
  return types.isMap(object) || types.isSet(object) ? object.size : Object.keys(object).length;
}

function descriptorOf(object: object, key: PropertyKey): PropertyDescriptor {
  return Object.getOwnPropertyDescriptor(object, key) ?? {};
}

/** Works on descriptors, so that no getter or setter runs. An object that has not changed is not written to. */
function restoreProperties(object: object, saved: ReadonlyMap<PropertyKey, PropertyDescriptor>): void {
  const order = saved.keys();
  let isInOrder = true;
  for (const key of Reflect.ownKeys(object)) {
    // A key that is put back goes to the end, so the keys after it are put back too, to keep their order.
    isInOrder &&= key === order.next().value;
    if (!saved.has(key) || (!isInOrder && Object.isExtensible(object))) Reflect.deleteProperty(object, key);
  }
  for (const [key, before] of saved) {
    const now = descriptorOf(object, key);
    const isSame = Object.is(now.value, before.value) && now.get === before.get && now.enumerable === before.enumerable;
    if (isSame || Reflect.defineProperty(object, key, before)) continue;
    const message = `Logging ran a toJSON that changed "${String(key)}" and locked its object, which cannot be undone.`;
    process.emitWarning(`${message} Have toJSON return a new object.`);
  }
}

type Collection = Map<unknown, unknown> | Set<unknown>;

/** A collection's keys and values in turn. The built-in methods are used, since a subclass's may have side effects. */
function entriesOf(collection: Collection): unknown[] {
  const entries = types.isMap(collection)
    ? Map.prototype.entries.call(collection)
    : Set.prototype.entries.call(collection);
  return [...entries].flat();
}

function restoreEntries(collection: Collection, saved: readonly unknown[]): void {
  const now = entriesOf(collection);
  if (now.length === saved.length && now.every((item, index) => Object.is(item, saved[index]))) return;
  if (types.isMap(collection)) Map.prototype.clear.call(collection);
  else Set.prototype.clear.call(collection);
  for (let index = 0; index < saved.length; index += 2) {
    if (types.isMap(collection)) Map.prototype.set.call(collection, saved[index], saved[index + 1]);
    else Set.prototype.add.call(collection, saved[index]);
  }
}

function saveTime(date: Date): () => void {
  const time = Date.prototype.getTime.call(date);
  return () => Date.prototype.setTime.call(date, time);
}

function saveBytes({ buffer, byteOffset, byteLength }: ArrayBufferView): () => void {
  const bytes = Buffer.from(buffer, byteOffset, byteLength);
  const saved = Buffer.from(bytes);
  return () => saved.equals(bytes) || saved.copy(bytes);
}
