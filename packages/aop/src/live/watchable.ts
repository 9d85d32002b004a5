import type { Setup } from '@mini/core';
import { ORIGINAL } from '../../../internal/shared-keys.js';
import type { ObservedCall } from '../aspects/observability/observer.js';
import type { Candidate } from '../pointcut/match.js';
import { copyFunctionIdentity } from '../weaving/function-identity.js';

/** Stands in for a method while it is watched. It must call `bare`, and give what that gives. */
export type Tap = (bare: Function, self: unknown, args: unknown[]) => unknown;

/** A method or function that `mini watch` and `mini top` can reach. */
export interface Watchable {
  readonly candidate: Candidate;
  /** Whether it takes in all the instances of its class, beans or not. */
  readonly isWholeClass?: boolean;
  /** Sends its calls through `tap`. Gives a function that undoes this, or `undefined` if it cannot be done. */
  attach(tap: Tap): (() => void) | undefined;
}

/** A context that has `aop.live`. */
export interface LiveSource {
  readonly setup: Setup;
  /** Says what can be watched, for a pointcut that matches nothing. */
  readonly reach: string;
  watchables(): Watchable[];
}

/** What one command does with the calls. */
export interface Probe {
  advise(method: Candidate, setup: Setup): (call: ObservedCall) => unknown;
  /** Sends what is left to send, and switches off whatever follows async calls. */
  close(): void;
}

/** Attaches a tap to the method that `owner` has or inherits, for the calls whose `this` is accepted. */
export function swapMethod(
  owner: object,
  name: string,
  tap: Tap,
  accepts: (self: unknown) => boolean,
): (() => void) | undefined {
  const own = Object.getOwnPropertyDescriptor(owner, name);
  const bare: unknown = own ? own.value : Reflect.get(owner, name);
  if (typeof bare !== 'function') return undefined;
  // The application may keep the wrapper, as by binding it. It must then let go of the tap.
  let attached: Tap | undefined = tap;
  const wrapper = copyFunctionIdentity(function (this: unknown, ...args: unknown[]): unknown {
    return attached && accepts(this) ? attached(bare, this, args) : Reflect.apply(bare, this, args);
  }, bare);
  if (!Object.hasOwn(wrapper, ORIGINAL)) Object.defineProperty(wrapper, ORIGINAL, { value: bare });
  if (!Reflect.defineProperty(owner, name, { writable: true, configurable: true, ...own, value: wrapper }))
    return undefined;
  return () => {
    attached = undefined;
    // A method that the application has replaced in the meantime stays replaced.
    if (Object.getOwnPropertyDescriptor(owner, name)?.value !== wrapper) return;
    if (own) Reflect.defineProperty(owner, name, own);
    else Reflect.deleteProperty(owner, name);
  };
}
