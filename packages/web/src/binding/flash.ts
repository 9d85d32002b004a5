import type { MaybePromise } from '../async/maybe-promise.js';
import type { HandlerCall } from '../exchange/handler-call.js';
import { percentDecode, UTF_8 } from '../http/charset.js';

/** Carries flash attributes from a redirect to the request that follows it. */
export class FlashScope {
  /** Whether any handler can set one. Until then, no page needs the session store. */
  isUsed = false;

  async send({ exchange, redirectAttributes }: HandlerCall, path: string): Promise<void> {
    const flash = redirectAttributes?.flash;
    if (flash?.size) (await exchange.session()).addFlash(keyOf(path), Object.fromEntries(flash));
  }

  /** Adds what waits for this request to the call's model. */
  receive({ exchange, model }: HandlerCall): MaybePromise<void> {
    if (!this.isUsed || exchange.runtime.sessions.idIn(exchange) === undefined) return undefined;
    return exchange.session().then(
      (session) => {
        exchange.flash ??= session.takeFlash(keyOf(exchange.clientPath)) ?? {};
        model.addAllAttributes({ ...exchange.flash, ...model.toJSON() });
      },
      // A page that does not ask for the session is worth more than its notice.
      (error) => exchange.log('warn', error, 'Flash attributes could not be read'),
    );
  }
}

/** Clients differ in what they encode. */
function keyOf(path: string): string {
  return percentDecode(path, UTF_8) ?? path;
}
