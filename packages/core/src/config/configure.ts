import { relax } from '../../../internal/names.js';
import { problem } from '../../../internal/problems.js';
import { YAML_REMEDY } from '../../../internal/shared-keys.js';
import { createMasker, type Masker } from '../masking/masker.js';
import type { Report } from '../problems/problem.js';
import { ConfigFiles, type ConfigDocument } from './config-files.js';
import { conversionTo, splitList, TEXT, type Conversion } from './converters.js';
import { Environment } from './environment.js';
import { warnOfForeignKeys } from './foreign-keys.js';
import { PROFILE_SYNTAX, profileHolds } from './profile-expression.js';
import type { Property } from './properties-file.js';
import { convertProperty, Settings } from './settings.js';
import { Sources } from './sources.js';

/** The options of a context that say where its configuration comes from. */
export interface ConfigOptions {
  /** Properties or YAML files, later ones winning. Default: `application.properties`, if there is one. */
  readonly config?: string | readonly string[];
  /** Keys that beat every other source. */
  readonly properties?: Readonly<Record<string, string | number | boolean | undefined>>;
  /** The active profiles, in place of the key `profiles.active`. */
  readonly profiles?: string | readonly string[];
}

export interface Config {
  readonly root: string;
  /** The paths of the files that were read. */
  readonly files: readonly string[];
  readonly sources: Sources;
  readonly environment: Environment;
  readonly settings: Settings;
  /** How long each closing hook may take, in milliseconds. */
  readonly closeTimeout: number;
  readonly masker: Masker;
  /** Hides secrets in text that came from elsewhere, such as a driver's error. */
  readonly mask: (text: string) => string;
}

/** Elsewhere, 0 often means no limit. Here it would cut every async hook short. */
const TIME_LIMIT: Conversion = {
  expected: 'a duration above zero, such as 20s',
  parse: (text) => conversionTo('duration')?.parse(text) || undefined,
};

/** What bean XML adds to the configuration. Every other source beats it. */
interface Defaults {
  readonly settings: readonly Property[];
  readonly propertyFiles: readonly string[];
}

/** The first step of start-up: reads every source. */
export function configure(
  root: string,
  options: ConfigOptions,
  report: Report,
  defaults: Defaults = { settings: [], propertyFiles: [] },
): Config {
  const files = new ConfigFiles(root, options.config, report);
  const base = [
    { properties: defaults.settings, conditions: [] },
    ...defaults.propertyFiles.flatMap((path) => files.read(path)),
    ...files.readBase(),
  ];
  const variables = toProperties(process.env, 'the environment variable');
  const given = toProperties(options.properties ?? {}, 'the "properties" option,');
  warnOfNesting(options.properties ?? {}, report);
  const sourcesOf = (documents: ConfigDocument[]): Sources =>
    new Sources(
      documents.map(({ properties }) => properties),
      variables,
      given,
    );

  const unconditional = base.filter(({ conditions }) => conditions.length === 0);
  const chosen =
    options.profiles === undefined
      ? (new Settings(sourcesOf(unconditional), report).get('profiles.active', Array) ?? [])
      : [options.profiles].flat().flatMap(splitList);
  const profiles = chosen.length > 0 ? chosen : ['default'];
  const specific = profiles.flatMap((profile) => files.readProfile(profile));
  const documents = [...base, ...specific].filter((document) => isActive(document, profiles, report));
  for (const { properties } of documents.filter((document) => !unconditional.includes(document))) {
    const late = properties.find(({ key }) => /^profiles\.active(\[|$)/.test(relax(key)));
    const message = 'The profiles have been chosen by the time that this is read.';
    if (late) report.warn(problem('IGNORED_SETTING', late.place, message, 'Set the key where no profile is needed.'));
  }
  files.warnOfUnread(Reflect.get(options, YAML_REMEDY) as string | undefined);

  const sources = sourcesOf(documents);
  const environment = new Environment(sources, profiles);
  const settings = new Settings(sources, report);
  const masker = createMasker(sources, settings.get('logging.redact', Array) ?? []);
  const closeTimeout = (settings.parse('context.close-timeout', TIME_LIMIT) as number | undefined) ?? 20_000;
  const mask = (text: string): string => masker.text(text);
  return { root, files: files.paths, sources, environment, settings, closeTimeout, masker, mask };
}

/** Checks every placeholder that is in effect, and looks for keys that were meant for the framework. */
export function checkConfig({ sources }: Config, report: Report): void {
  for (const property of sources.written) {
    if (sources.isInEffect(property)) convertProperty(property, TEXT, sources, report);
  }
  warnOfForeignKeys(sources, report);
}

function isActive({ conditions }: ConfigDocument, profiles: readonly string[], report: Report): boolean {
  const verdicts = conditions.flatMap(({ raw, place }) => {
    const each = raw.split(',').map((expression) => profileHolds(expression, profiles));
    if (each.includes(undefined))
      report.error(problem('INVALID_VALUE', place, 'It is no profile expression.', PROFILE_SYNTAX));
    return each;
  });
  return conditions.length === 0 || verdicts.includes(true);
}

function warnOfNesting(properties: Readonly<Record<string, unknown>>, report: Report): void {
  for (const [key, value] of Object.entries(properties)) {
    if (typeof value !== 'object' || value?.toString !== Object.prototype.toString) continue;
    const message = 'The value is an object, and the keys inside it are not read.';
    const remedy = `Write each key in full, as in '${key}.${Object.keys(value)[0] ?? 'name'}'.`;
    report.warn(problem('IGNORED_SETTING', `the "properties" option, ${key}`, message, remedy));
  }
}

function toProperties(values: NonNullable<ConfigOptions['properties']>, origin: string): Property[] {
  return Object.entries(values).flatMap(([key, value]) =>
    value === undefined ? [] : [{ key, raw: String(value), place: `${origin} ${key}` }],
  );
}
