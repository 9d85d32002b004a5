import { Model } from './model.js';

/** A view's name, or a `redirect:` or `forward:`, with what it shows. `postHandle` may change any of it. */
export class ModelAndView {
  viewName: string;
  readonly model: Record<string, unknown>;
  /** Default: that of `@ResponseStatus`, else 200, or 302 for a redirect. */
  status: number | undefined;

  constructor(viewName: string, model: object = {}, status?: number) {
    this.viewName = viewName;
    if (model instanceof Map) this.model = Object.fromEntries(model);
    else this.model = { ...(model instanceof Model ? model.toJSON() : model) };
    this.status = status;
  }

  addObject(name: string, value: unknown): this {
    this.model[name] = value;
    return this;
  }
}
