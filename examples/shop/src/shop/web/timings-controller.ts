import { Timings } from '@mini/aop';
import { Controller, GetMapping, ModelAndView } from '@mini/web';
import { Public } from './login-interceptor.js';

/** Shows what `aspect.time` measures. */
@Controller()
export class TimingsController {
  constructor(private readonly timings: Timings) {}

  @GetMapping('/timings')
  @Public()
  page() {
    return new ModelAndView('timings', { timings: this.timings.all() });
  }
}
