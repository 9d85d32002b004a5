/** What a view can show. */
export class Model {
  readonly #attributes = new Map<string, unknown>();

  addAttribute(name: string, value: unknown): this {
    this.#attributes.set(name, value);
    return this;
  }

  addAllAttributes(attributes: Readonly<Record<string, unknown>>): this {
    for (const [name, value] of Object.entries(attributes)) this.addAttribute(name, value);
    return this;
  }

  getAttribute<T = unknown>(name: string): T | undefined {
    return this.#attributes.get(name) as T | undefined;
  }

  containsAttribute(name: string): boolean {
    return this.#attributes.has(name);
  }

  /** A copy of the attributes. */
  toJSON(): Record<string, unknown> {
    return Object.fromEntries(this.#attributes);
  }
}

/** What a redirect takes along. An attribute fills the `{name}` in the URL, or else joins its query string. */
export class RedirectAttributes extends Model {
  /** @internal */
  readonly flash = new Map<string, unknown>();

  /** Kept in the session, as JSON, and put in the model of the request that follows the redirect. */
  addFlashAttribute(name: string, value: unknown): this {
    this.flash.set(name, value);
    return this;
  }
}
