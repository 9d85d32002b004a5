import { Model } from './model.js';

/**
 * For each model, the names that came from an instance such as a `Model` or a form, which may hold more than meant.
 * This is no private field, since a cache can copy or store only an object that has none.
 */
const givenWhole = new WeakMap<object, Set<string>>();

/** A view's name, or a `redirect:` or `forward:`, with what it shows. `postHandle` may change any of it. */
export class ModelAndView {
  /** If a handler leaves it empty, the view has the path's name. */
  viewName: string;
  readonly model: Record<string, unknown>;
  /** Default: that of `@ResponseStatus`, else 200, or 302 for a redirect. */
  status: number | undefined;

  constructor(viewName = '', model: object = {}, status?: number) {
    this.viewName = viewName;
    if (model instanceof Map) this.model = Object.fromEntries(model);
    else this.model = { ...(model instanceof Model ? model.toJSON() : model) };
    this.status = status;
    const isListed = model instanceof Map || model?.constructor === Object;
    if (!isListed) givenWhole.set(this.model, new Set(Object.keys(this.model)));
  }

  setViewName(viewName: string): this {
    this.viewName = viewName;
    return this;
  }

  addObject(name: string, value: unknown): this {
    this.model[name] = value;
    givenWhole.get(this.model)?.delete(name);
    return this;
  }

  /**
   * The entries of the model that it was given one by one.
   * @internal
   */
  ownEntries(): [string, unknown][] {
    return Object.entries(this.model).filter(([name]) => !givenWhole.get(this.model)?.has(name));
  }
}
