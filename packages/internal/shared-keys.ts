/** `@mini/aop/register` puts wrappers on prototypes, for inherited methods too. Each holds its method under this. */
export const ORIGINAL = Symbol.for('mini.original');

/** Under this, the stand-in for a request bean gives the bean that it stands for at the moment. */
export const CURRENT_BEAN = Symbol.for('mini.stand-in');

/** The diagnostics channel on which `@mini/web` publishes `{ method, route }`, for tracing to name a span by. */
export const ROUTE_CHANNEL = 'mini.web.route';

/** Where the entry for `import` leaves the context for the entry for `require`, which a compiler may load as a copy. */
export const SHARED_CONTEXT = Symbol.for('@mini/aop/register:context');

/** Under this, a `Setup` has the paths of the configuration files and bean files that start-up has read. */
export const CONFIG_FILES = Symbol.for('mini.config-files');

/**
 * Under this, `@mini/web` adds a function to a context's options. It gets the `Settings` as soon as they are read, and
 * may give an `AbortSignal` that ends start-up early.
 */
export const INTERRUPTION = Symbol.for('mini.interruption');

/** Under this, `@mini/web` adds a promise to a context's options. Jobs start only once it says that the server listens. */
export const LISTENING = Symbol.for('mini.listening');

/** Under this, `@mini/aop/register`, whose user passes no options, tells its context what to say of an unread YAML file. */
export const YAML_REMEDY = Symbol.for('mini.yaml-remedy');

/** The fields in the record of a logged call. `@mini/aop` writes them, and core's pretty format draws them as a tree. */
export type CallField =
  | 'signature'
  | 'args'
  | 'result'
  | 'err'
  | 'lazy'
  | 'durationMs'
  | 'depth'
  | 'phase'
  | 'requestId'
  | 'trace_id'
  | 'span_id';
