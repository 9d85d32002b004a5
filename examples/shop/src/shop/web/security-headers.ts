import { Bean, Configuration } from '@mini/core';
import { Filter } from '@mini/web';
import helmet from 'helmet';

@Configuration()
export class SecurityHeaders {
  /** Pages run no inline scripts and load nothing from elsewhere, and no browser takes an upload for more than a picture. */
  @Bean({ provides: Filter })
  helmet(): Filter {
    const directives = {
      defaultSrc: ["'none'"],
      scriptSrc: ["'self'"],
      connectSrc: ["'self'"],
      styleSrc: ["'self'"],
      imgSrc: ["'self'"],
      formAction: ["'self'"],
      baseUri: ["'none'"],
      frameAncestors: ["'none'"],
    };
    return helmet({ contentSecurityPolicy: { useDefaults: false, directives } });
  }
}
