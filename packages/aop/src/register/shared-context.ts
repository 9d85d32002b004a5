/** Where the entry for `import` leaves the context for the entry for `require`, which a compiler may load as a copy. */
export const SHARED_CONTEXT = Symbol.for('@mini/aop/register:context');
