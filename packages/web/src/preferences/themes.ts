import { didYouMean, type Setup } from '@mini/core';
import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { problem } from '../../../internal/problems.js';
import { firstAnswer } from '../async/maybe-promise.js';
import { providerOf } from '../declarations/annotated-beans.js';
import type { Exchange } from '../exchange/exchange.js';
import { addVary } from '../http/vary.js';
import type { WebSettings } from '../settings/settings.js';
import { Preference } from './preference.js';
import { ThemeResolver } from './resolvers.js';

const EXTENSION = '.properties';

/** The files `themes/<name>.properties`. All are read at start-up, so a client's text is only ever a key in a map. */
export class Themes {
  readonly preference: Preference | undefined;
  readonly #byName = new Map<unknown, ReadonlyMap<string, string>>();
  readonly #defaultName: string | undefined;
  readonly #resolvers: readonly (() => ThemeResolver)[];

  /** Gives nothing for an application that has no themes. */
  static read(setup: Setup, settings: WebSettings['theme']): Themes | undefined {
    const isWanted = (settings.name ?? settings.parameter) !== undefined || setup.find(ThemeResolver).length > 0;
    return isWanted ? new Themes(setup, settings) : undefined;
  }

  private constructor(setup: Setup, { name, parameter, folder }: WebSettings['theme']) {
    this.#defaultName = name;
    this.#resolvers = setup.find(ThemeResolver).map((bean) => providerOf<ThemeResolver>(setup, bean));
    const check = (text: string): string | undefined => (this.#byName.has(text) ? text : undefined);
    this.preference = parameter === undefined ? undefined : new Preference(parameter, check);
    const place = setup.settings.placeOf(name === undefined && parameter ? 'web.theme-parameter' : 'web.theme');
    const path = folder ?? setup.findPath('themes', place);
    if (path === undefined) return;
    const names = namesIn(path);
    for (const each of names) this.#byName.set(each, readTheme(setup, join(path, each + EXTENSION)));

    const choices = `The themes in ${path} are: ${names.join(', ') || 'none'}.`;
    if (name !== undefined && !names.includes(name)) {
      const message = `There is no theme file ${name}${EXTENSION}.`;
      setup.error(problem('FILE_NOT_FOUND', place, message, didYouMean(name, names) + choices));
    } else if (name === undefined && this.#resolvers.length === 0) {
      const message = 'A client that has not chosen a theme would have none.';
      setup.error(problem('INVALID_VALUE', place, message, `Name the default in web.theme. ${choices}`));
    }
  }

  /** The function that a view has as `theme`. */
  async of(exchange: Exchange): Promise<(key: string) => string> {
    if (this.#resolvers.length > 0) addVary(exchange.response, 'Cookie');
    const answer = await firstAnswer(this.#resolvers, (each) =>
      each().resolveThemeName(exchange.exposeToUserCode().request),
    );
    const name = answer ?? this.preference?.of(exchange);
    return (key) => {
      const text = this.#byName.get(name)?.get(key) ?? this.#byName.get(this.#defaultName)?.get(key);
      if (text !== undefined) return text;
      throw new Error(`The theme has no key "${key}". Add it to the default theme, which web.theme names.`);
    };
  }
}

function readTheme(setup: Setup, path: string): ReadonlyMap<string, string> {
  const values = setup.readProperties(path);
  for (const [key, value] of values) {
    if (!/^(["'])[^"']*\1$/.test(value)) continue;
    const message = 'Quotes are part of a value, so a view would print them.';
    setup.warn(problem('INVALID_VALUE', `${path}, ${key}`, message, 'Leave only the value on the line.'));
  }
  return values;
}

/** macOS leaves files such as `._dark.properties` beside the real ones. */
function namesIn(folder: string): string[] {
  const files = readdirSync(folder).filter((file) => file.endsWith(EXTENSION) && !file.startsWith('.'));
  return files.map((file) => basename(file, EXTENSION));
}
