import { token, type Setup } from '@mini/core';
import type { Eta } from 'eta';
import { problem } from '../../../internal/problems.js';
import type { WebSettings } from '../settings/settings.js';

/** A page that is ready to be rendered. */
export interface View {
  /** Default: HTML. */
  readonly contentType?: string;
  /** Gives text, bytes or a stream, or a promise of one. Besides its own, the model has `t`, `locale` and so on. */
  render(model: Record<string, unknown>): unknown;
}

/** Finds views by name. Where there are several, they are asked by `@Order` until one gives a view. */
export interface ViewResolver {
  resolveViewName(name: string, locale: Intl.Locale): View | undefined | Promise<View | undefined>;
}

/** Provide a bean under this token to render views with something other than Eta. */
export const ViewResolver = token<ViewResolver>('ViewResolver');

/** Renders `<prefix>/<name><suffix>`. Eta itself refuses a name that leads out of the folder. */
export class EtaViewResolver implements ViewResolver {
  readonly #settings: WebSettings['view'];
  #eta: Promise<Eta> | undefined;

  constructor(settings: WebSettings['view']) {
    this.#settings = settings;
  }

  async resolveViewName(name: string): Promise<View> {
    const { folder, suffix } = this.#settings;
    if (folder === undefined) {
      throw new Error(
        `The view "${name}" cannot be rendered, since there is no folder "views" and web.view.prefix names no other. ` +
          'If this was meant as the body, add @ResponseBody().',
      );
    }
    this.#eta ??= this.#load(folder);
    const eta = await this.#eta;
    return { render: (model) => eta.render(`./${name}${suffix}`, model) };
  }

  async #load(views: string): Promise<Eta> {
    const { Eta } = await import('eta');
    const { suffix, cache } = this.#settings;
    // What is absent prints as nothing. `debug` gives an error the template's file and line.
    const filterFunction = (value: unknown): string => String((value as string | undefined) ?? '');
    return new Eta({ views, cache, defaultExtension: suffix, debug: true, autoFilter: true, filterFunction });
  }
}

/** Eta would print a JSP's `${…}` and its tags as they stand. */
export function warnOfJsp(setup: Setup, { suffix }: WebSettings['view']): void {
  if (suffix !== '.jsp' || setup.find(ViewResolver).length > 0) return;
  const message =
    "The views are read as Eta templates, whatever their suffix. JSP's directives, tags and ${…} do not work.";
  const remedy = 'Write <%= it.name %> for ${name}, and name the files .eta.';
  setup.warn(problem('INVALID_VALUE', setup.settings.placeOf('web.view.suffix'), message, remedy));
}
