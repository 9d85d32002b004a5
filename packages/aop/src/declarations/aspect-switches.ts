import { didYouMean } from '../../../internal/names.js';
import type { Aspect } from '../chain/aspect.js';

/**
 * The bean that switches aspects on and off. A change holds at once, for references already handed out too.
 *
 * @example
 * context.getBean(Aspects).disable('audit');
 */
export class Aspects {
  readonly #aspects: readonly Aspect[];
  readonly #refresh: (aspect: Aspect) => void;

  /** @internal */
  constructor(aspects: readonly Aspect[], refresh: (aspect: Aspect) => void) {
    this.#aspects = aspects;
    this.#refresh = refresh;
  }

  /** Switches the aspect on. Like `disable` and `isEnabled`, it throws if no aspect has that name. */
  enable(name: string): void {
    this.#switch(name, true);
  }

  disable(name: string): void {
    this.#switch(name, false);
  }

  isEnabled(name: string): boolean {
    return this.#named(name).some(({ enabled }) => enabled);
  }

  #switch(name: string, enabled: boolean): void {
    for (const aspect of this.#named(name)) {
      aspect.enabled = enabled;
      this.#refresh(aspect);
    }
  }

  #named(name: string): Aspect[] {
    const found = this.#aspects.filter((aspect) => aspect.name === name);
    if (found.length > 0) return found;
    const names = [...new Set(this.#aspects.map((aspect) => aspect.name))];
    throw new Error(`There is no aspect "${name}". ${didYouMean(name, names)}The aspects are: ${names.join(', ')}.`);
  }
}
