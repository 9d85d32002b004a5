import { existsSync } from 'node:fs';
import { basename, dirname, extname, join } from 'node:path';
import { getOrCreate } from '../../../internal/memoize.js';
import { didYouMean, relax } from '../../../internal/names.js';
import { problem } from '../../../internal/problems.js';
import type { Report } from '../problems/problem.js';
import { readProperties, warnOfRepeats, type Property } from './properties-file.js';
import { findPath, namesIn, placesToLook, requirePath, shortPath } from './text-file.js';
import { isYaml, readYaml } from './yaml-file.js';

/** A properties file, or one document of a YAML file. */
export interface ConfigDocument {
  readonly properties: readonly Property[];
  /** The profile expressions of which one must hold for it to count; none where it always does. */
  readonly conditions: readonly Property[];
}

const DEFAULT_FILE = 'application.properties';
const CONDITION = /^((spring\.)?config\.activate\.onprofile|spring\.profiles)(\[\d+\])?$/;

/** The files that the `config` option names, or else the default one, and the files for their profiles. */
export class ConfigFiles {
  readonly #root: string;
  readonly #report: Report;
  readonly #files: { readonly name: string; readonly path: string | undefined }[];
  readonly #read = new Set<string>();
  /** The files that would have been read if they were there. */
  readonly #missing: string[] = [];

  constructor(root: string, config: string | readonly string[] | undefined, report: Report) {
    this.#root = root;
    this.#report = report;
    this.#files = [config ?? DEFAULT_FILE].flat().map((name) => ({
      name,
      path: config === undefined ? findPath(root, name) : requirePath(root, name, 'the "config" option', report),
    }));
  }

  /** The paths of the files that have been read. */
  get paths(): string[] {
    return [...this.#read];
  }

  readBase(): ConfigDocument[] {
    return this.#files.flatMap(({ name, path }) => this.#readIfFound(name, path));
  }

  readProfile(profile: string): ConfigDocument[] {
    return this.#files.flatMap((file) => {
      const name = withProfile(file.name, profile);
      const beside = file.path && withProfile(file.path, profile);
      return this.#readIfFound(name, beside && existsSync(beside) ? beside : findPath(this.#root, name));
    });
  }

  read(path: string): ConfigDocument[] {
    const label = shortPath(this.#root, path);
    this.#read.add(path);
    if (/\.(json[c5]?|toml|xml|[cm]?[jt]s)$/i.test(path)) {
      const message = 'The file is read as a properties file, since its own format is not supported.';
      this.#report.warn(problem('IGNORED_SETTING', label, message, 'Move its keys to a .properties or .yml file.'));
    }
    if (!isYaml(path)) return [{ properties: readProperties(path, label, this.#report), conditions: [] }];
    return readYaml(path, label, this.#report).map((all) => {
      warnOfRepeats(all, this.#report);
      const isCondition = ({ key }: Property): boolean => CONDITION.test(relax(key));
      return { properties: all.filter((each) => !isCondition(each)), conditions: all.filter(isCondition) };
    });
  }

  /** Warns of each file that has not been read, though its name shows that it was meant to be. */
  warnOfUnread(yamlRemedy: string | undefined): void {
    const listings = new Map<string, string[]>();
    const unread = new Map<string, string>();
    for (const wanted of ['application.yml', ...this.#missing]) {
      for (const place of placesToLook(this.#root, wanted)) {
        const folder = dirname(place);
        const names = getOrCreate(listings, folder, () => namesIn(folder));
        // Only a YAML file is taken for application.yml: application.properties may have been passed over on purpose.
        const candidates = this.#missing.includes(wanted) ? names : names.filter(isYaml);
        for (const name of candidates) if (isMeantFor(basename(wanted), name)) unread.set(join(folder, name), wanted);
      }
    }
    const readNames = new Set([...this.#read].map((path) => basename(path)));
    for (const [path, wanted] of unread) {
      const name = basename(path);
      if (readNames.has(name)) continue;
      const needsNaming = isYaml(name) && (!isYaml(wanted) || wanted === 'application.yml');
      const remedy = needsNaming
        ? (yamlRemedy ??
          `YAML is read only where it is named: pass the option config: '${name}', and give mini inspect --config ${name}.`)
        : `Rename it to ${basename(wanted)}.`;
      this.#report.warn(problem('IGNORED_SETTING', shortPath(this.#root, path), 'The file is not read.', remedy));
    }
  }

  #readIfFound(name: string, path: string | undefined): ConfigDocument[] {
    if (path !== undefined) return this.read(path);
    this.#missing.push(name);
    return [];
  }
}

function withProfile(path: string, profile: string): string {
  return join(dirname(path), `${basename(path, extname(path))}-${profile}${extname(path)}`);
}

/** Whether a name differs from the wanted one only by case, separators, format, a slip, or what an editor appended. */
function isMeantFor(wanted: string, name: string): boolean {
  if (name.trim().slice(0, 1).toLowerCase() !== wanted.slice(0, 1).toLowerCase()) return false;
  const file = name
    .trim()
    .toLowerCase()
    .replace(/(?<=\..+)\.(txt|properties)$(?<=\.(properties|ya?ml)\.\w+)/, '');
  const extension = extname(file).slice(1);
  const isConfig =
    /^(ya?ml|props?|property|properties|txt)$/.test(extension) || didYouMean(extension, ['properties']) !== '';
  const stemOf = (each: string): string => relax(basename(each, extname(each))).replace(/[. ]/g, '');
  const [stem, wantedStem] = [stemOf(file), stemOf(wanted)];
  if (!isConfig || stem === wantedStem) return isConfig;
  // Profiles may well be a letter apart, so a slip counts only in the default file's name.
  return wanted === DEFAULT_FILE && /^[a-z]+\.[^.]+$/.test(file) && didYouMean(stem, [wantedStem]) !== '';
}
