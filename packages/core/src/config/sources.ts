import { getOrCreate } from '../../../internal/memoize.js';
import { relax } from '../../../internal/names.js';
import { ProblemError } from '../problems/problem.js';
import { splitList } from './converters.js';
import { Placeholders } from './placeholders.js';
import type { Property } from './properties-file.js';

const LIST_ITEM = /^(.+)\[(\d+)\]$/;

class Layer {
  readonly exact = new Map<string, Property>();
  readonly relaxed = new Map<string, Property>();

  add(property: Property): void {
    this.exact.set(property.key, property);
    this.relaxed.set(relax(property.key), property);
  }
}

interface PrefixedProperty {
  /** Its key without the prefix. */
  readonly rest: string;
  readonly property: Property;
}

/** Every source of configuration, in order of precedence. */
export class Sources {
  /** What files and the `properties` option hold. Unlike environment variables, all of it is meant for us. */
  readonly written: readonly Property[];
  readonly #files = new Layer();
  readonly #variables: ReadonlyMap<string, Property>;
  readonly #options = new Layer();
  readonly #placeholders = new Placeholders(
    (key) => this.find(key),
    () => this.written.map(({ key }) => key),
  );
  readonly #variablesInUse = new Set<Property>();
  readonly #variableLists = new Map<string, Property>();
  readonly #ranks = new Map<Property, number>();
  readonly #respelled = new Map<Property, Property>();
  /** The written keys by their relaxed prefix, for each number of parts that a prefix has been asked with. */
  readonly #byPrefix: Map<string, PrefixedProperty[]>[] = [];

  /** A later file beats an earlier one, and within each list, so does a later property. */
  constructor(files: (readonly Property[])[], variables: Property[], options: Property[]) {
    files.forEach((properties, rank) => this.#add(properties, this.#files, rank));
    this.#variables = new Map(variables.map((property) => [property.key, property]));
    for (const property of variables) this.#ranks.set(property, files.length);
    this.#add(options, this.#options, files.length + 1);
    this.written = [...new Map([...files.flat(), ...options].map((property) => [property.key, property])).values()];
  }

  /**
   * The property in effect. Numbered variables, such as `HOSTS_0` and `HOSTS_1`, count as the key's value only if it is
   * known to be a list, from `isList` or from the way that a file writes it. Otherwise they may be keys of their own.
   */
  find(key: string, spelling: 'exact' | 'relaxed' = 'exact', isList = false): Property | undefined {
    const name = spelling === 'exact' ? key : relax(key);
    const inFile = this.#files[spelling].get(name);
    const numbered = (): Property | undefined =>
      isList || inFile?.items || inFile?.raw.includes(',') ? this.#numberedVariables(key) : undefined;
    const found = this.#options[spelling].get(name) ?? this.#variable(key) ?? numbered() ?? inFile;
    const [, listKey, index] = LIST_ITEM.exec(key) ?? [];
    const list = found && listKey !== undefined ? this.find(listKey, spelling, true) : undefined;
    // A list comes whole from one source, so an item of a list that has been replaced is not in effect.
    return found && list && this.rankOf(list) > this.rankOf(found) ? this.#itemOf(list, Number(index)) : found;
  }

  /** Like a relaxed `find`, but passes over the environment. */
  findWritten(key: string): Property | undefined {
    return this.#options.relaxed.get(relax(key)) ?? this.#files.relaxed.get(relax(key));
  }

  /** Whether nothing overrides it, or the list of which it is an item. */
  isInEffect(property: Property): boolean {
    return this.find(property.key) === property;
  }

  /** An earlier key of the same source that differs from this one only as the framework's keys may. */
  otherSpellingOf(property: Property): Property | undefined {
    return this.#respelled.get(property);
  }

  /** Higher for a property whose source beats another's. */
  rankOf(property: Property): number {
    return this.#ranks.get(property) ?? 0;
  }

  writtenUnder(prefix: string): readonly PrefixedProperty[] {
    const depth = prefix.split('.').length;
    this.#byPrefix[depth] ??= groupByPrefix(this.written, depth);
    return this.#byPrefix[depth].get(relax(prefix)) ?? [];
  }

  /** Environment variables under a prefix, each with the words that follow it: `DB_MAX_SIZE` gives max, size. */
  variablesUnder(prefix: string): { words: string[]; property: Property }[] {
    const starts = variableNames(prefix).map((name) => `${name}_`);
    return [...this.#variables.values()].flatMap((property) => {
      const start = starts.find((name) => property.key.startsWith(name));
      if (start) this.#variablesInUse.add(property);
      return start ? [{ words: property.key.slice(start.length).toLowerCase().split('_'), property }] : [];
    });
  }

  /** Throws a `ProblemError` for a placeholder that can't be expanded. */
  expand(property: Property): string {
    return this.#placeholders.expand(property);
  }

  /** The values of the written keys, and of the variables in use, that pass the test. */
  valuesOf(isWanted: (key: string) => boolean): string[] {
    return [...this.written, ...this.#variablesInUse]
      .filter(({ key }) => isWanted(key))
      .map((property) => this.#expandIfPossible(property).trim());
  }

  #add(properties: readonly Property[], layer: Layer, rank: number): void {
    for (const property of [...properties, ...listsIn(properties)]) {
      const earlier = layer.relaxed.get(relax(property.key));
      const isRespelled = earlier && this.rankOf(earlier) === rank && (earlier.key !== property.key || property.items);
      if (isRespelled) this.#respelled.set(property, earlier);
      this.#ranks.set(property, rank);
      layer.add(property);
    }
  }

  #expandIfPossible(property: Property): string {
    try {
      return this.expand(property);
    } catch (error) {
      // Where the property is in effect, this has been reported.
      if (error instanceof ProblemError) return property.raw;
      throw error;
    }
  }

  #itemOf(list: Property, index: number): Property | undefined {
    if (list.items) return list.items[index];
    const text = splitList(this.#expandIfPossible(list))[index];
    return text === undefined ? undefined : { ...list, raw: text.replaceAll('${', '\\${') };
  }

  #numberedVariables(key: string): Property | undefined {
    const items: Property[] = [];
    for (let item = this.#variable(`${key}[0]`); item; item = this.#variable(`${key}[${items.length}]`))
      items.push(item);
    if (items.length === 0) return undefined;
    const list = getOrCreate(this.#variableLists, key, () => listOf(key, items));
    this.#ranks.set(list, this.rankOf(items[0]!));
    return list;
  }

  #variable(key: string): Property | undefined {
    for (const name of [key, ...variableNames(key)]) {
      const property = this.#variables.get(name);
      if (property) {
        this.#variablesInUse.add(property);
        return property;
      }
    }
    return undefined;
  }
}

/** A property for each list that is written item by item, so that `hosts[0]` and `hosts[1]` can be read as `hosts`. */
function listsIn(properties: readonly Property[]): Property[] {
  const lists = new Map<string, Map<number, Property>>();
  for (const property of properties) {
    const [, key, index] = LIST_ITEM.exec(property.key) ?? [];
    if (key !== undefined) lists.set(key, (lists.get(key) ?? new Map<number, Property>()).set(Number(index), property));
  }
  return Array.from(lists, ([key, byIndex]) => {
    const items = [...byIndex].sort(([a], [b]) => a - b).map(([, item]) => item);
    return listOf(key, items);
  });
}

function listOf(key: string, items: readonly Property[]): Property {
  const [first] = items as [Property];
  return { ...first, key, raw: items.map(({ raw }) => raw).join(), items, place: first.place.replace(/\[\d+\]$/, '') };
}

function groupByPrefix(properties: readonly Property[], depth: number): Map<string, PrefixedProperty[]> {
  const groups = new Map<string, PrefixedProperty[]>();
  for (const property of properties) {
    const parts = property.key.split('.');
    if (parts.length <= depth) continue;
    const prefix = relax(parts.slice(0, depth).join('.'));
    const group = getOrCreate(groups, prefix, () => []);
    group.push({ rest: parts.slice(depth).join('.'), property });
  }
  return groups;
}

function variableNames(key: string): string[] {
  const spellings = [key.replace(/([a-z\d])([A-Z])/g, '$1_$2').replaceAll('-', '_'), key.replaceAll('-', '')];
  return spellings.map((spelling) => spelling.replace(/\.|\[(\d+)\]/g, '_$1').toUpperCase());
}
