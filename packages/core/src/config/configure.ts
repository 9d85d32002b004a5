import { basename, dirname, extname, join } from 'node:path';
import { existsSync } from 'node:fs';
import type { Report } from '../problems/problem.js';
import { conversionTo, splitList } from './converters.js';
import { Environment } from './environment.js';
import { readProperties, type Property } from './properties-file.js';
import { convertProperty, Settings } from './settings.js';
import { Sources } from './sources.js';
import { findPath, requirePath, shortPath } from './text-file.js';

export interface ConfigOptions {
  /** Properties files, later ones winning. Default: `application.properties`, if there is one. */
  readonly config?: string | readonly string[];
  /** Keys that beat every other source. */
  readonly properties?: Readonly<Record<string, string | number | boolean | undefined>>;
  /** The active profiles, in place of the key `profiles.active`. */
  readonly profiles?: string | readonly string[];
}

export interface Config {
  readonly root: string;
  readonly sources: Sources;
  readonly environment: Environment;
  readonly settings: Settings;
}

const DEFAULT_FILE = 'application.properties';

/** The first step of start-up: reads every source, and checks every placeholder that is in effect. */
export function configure(root: string, options: ConfigOptions, report: Report): Config {
  const read = (path: string | undefined): Property[] =>
    path === undefined ? [] : readProperties(path, shortPath(root, path), report);
  const files = [options.config ?? DEFAULT_FILE].flat().map((name) => ({
    name,
    path: options.config === undefined ? findPath(root, name) : requirePath(root, name, 'the "config" option', report),
  }));
  const base = files.map(({ path }) => read(path));
  const variables = toProperties(process.env, 'the environment variable');
  const given = toProperties(options.properties ?? {}, 'the "properties" option,');

  const chosen =
    options.profiles === undefined
      ? (new Settings(new Sources(base, variables, given), report).get('profiles.active', Array) ?? [])
      : [options.profiles].flat().flatMap(splitList);
  const profiles = chosen.length > 0 ? chosen : ['default'];
  const specific = profiles.flatMap((profile) =>
    files.map(({ name, path }) => {
      const beside = path && withProfile(path, profile);
      return read(beside && existsSync(beside) ? beside : findPath(root, withProfile(name, profile)));
    }),
  );

  const sources = new Sources([...base, ...specific], variables, given);
  for (const property of sources.written) {
    if (sources.find(property.key) === property) convertProperty(property, conversionTo(String)!, sources, report);
  }
  return { root, sources, environment: new Environment(sources, profiles), settings: new Settings(sources, report) };
}

function withProfile(path: string, profile: string): string {
  return join(dirname(path), `${basename(path, extname(path))}-${profile}${extname(path)}`);
}

function toProperties(values: NonNullable<ConfigOptions['properties']>, origin: string): Property[] {
  return Object.entries(values).flatMap(([key, value]) =>
    value === undefined ? [] : [{ key, raw: String(value), place: `${origin} ${key}` }],
  );
}
