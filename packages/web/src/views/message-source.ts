import type { Setup } from '@mini/core';
import { readdirSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { parseLocale } from '../http/locale.js';
import { fromRoot } from '../settings/folders.js';

/** Messages by code, for each language tag. Those of `messages.properties` have the empty tag. */
type Bundles = ReadonlyMap<string, ReadonlyMap<string, string>>;

/** The texts in `messages_<locale>.properties`. It can be injected. */
export class MessageSource {
  readonly #bundles: Bundles;
  readonly #fallback: Intl.Locale;

  /** @internal */
  constructor(bundles: Bundles, fallback = new Intl.Locale('en')) {
    this.#bundles = bundles;
    this.#fallback = fallback;
  }

  /** The text for a code with `{0}`, `{1}` and so on filled in. Throws where no file has the code. */
  getMessage(code: string, args: readonly unknown[] = [], locale: Intl.Locale = this.#fallback): string {
    const fallbacks = tagsOf(this.#fallback);
    const standIns = this.#knows(locale) ? [] : fallbacks;
    for (const tag of [...tagsOf(locale), ...standIns, '', ...fallbacks]) {
      const text = this.#bundles.get(tag)?.get(code);
      if (text !== undefined) return args.length === 0 ? text : fill(text, args);
    }
    throw new Error(`There is no message "${code}" for ${locale.baseName}. Add it to messages.properties.`);
  }

  /**
   * The first locale that there are messages for, or else simply the first.
   * @internal
   */
  choose(accepted: readonly Intl.Locale[]): Intl.Locale {
    return accepted.find((locale) => this.serves(locale)) ?? accepted[0] ?? this.#fallback;
  }

  /**
   * Whether there are messages for the locale. An application that has none at all serves every locale alike.
   * @internal
   */
  serves(locale: Intl.Locale): boolean {
    return this.#bundles.size === 0 || this.#knows(locale) || locale.language === this.#fallback.language;
  }

  #knows(locale: Intl.Locale): boolean {
    return tagsOf(locale).some((tag) => this.#bundles.has(tag));
  }
}

/** Reads the files whose path starts with `name`, from the first folder that has any. */
export function readBundles(setup: Setup, name: string): Bundles {
  const path = name.replace(/^classpath:\/*/, '');
  const prefix = basename(path);
  const place = setup.settings.placeOf('web.messages.basename');
  const folderName = fromRoot(setup, dirname(path), place);
  for (const folder of [setup.findPath(folderName), resolve(folderName)]) {
    if (!folder || !statSync(folder, { throwIfNoEntry: false })?.isDirectory()) continue;
    const bundles = readdirSync(folder).flatMap((file) => {
      const tag = file.startsWith(prefix) ? tagInFileName(file.slice(prefix.length)) : undefined;
      return tag === undefined ? [] : [[tag, setup.readProperties(join(folder, file))] as const];
    });
    if (bundles.length > 0) return new Map(bundles);
  }
  if (setup.settings.has('web.messages.basename')) setup.findPath(`${name}.properties`, place);
  return new Map();
}

/** Takes what follows the base name: `_de_CH.properties`. */
function tagInFileName(ending: string): string | undefined {
  if (ending === '.properties') return '';
  const [, tag] = /^_(.+)\.properties$/.exec(ending) ?? [];
  return tag === undefined ? undefined : parseLocale(tag)?.baseName;
}

function tagsOf({ baseName, language, script, region }: Intl.Locale): string[] {
  return [baseName, `${language}-${script}`, `${language}-${region}`, language];
}

/** A file that was written for Java doubles each apostrophe in a message that has arguments. */
function fill(text: string, args: readonly unknown[]): string {
  return text.replace(/''|\{(\d+)\}/g, (match, index?: string) => {
    if (index === undefined) return "'";
    return Number(index) < args.length ? String(args[Number(index)]) : match;
  });
}
