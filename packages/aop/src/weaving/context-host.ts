import type { Class, Setup } from '@mini/core';
import type { WeaverHost, Weaving } from './weaver.js';

/** What a weaver gets from a context. */
export function contextHost(setup: Setup, weaving: Weaving): WeaverHost {
  return {
    weaving,
    isContext: true,
    locate: (type) => setup.locate(type),
    classes: () => declaredClasses(setup),
    logError: (err, message) => setup.logger().error({ err }, message),
    warn: (warning) => setup.warn(warning),
  };
}

export function declaredClasses(setup: Setup): Class[] {
  return [...setup.classes, ...setup.beans.flatMap((bean) => bean.class?.lineage ?? [])];
}
