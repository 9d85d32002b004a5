import { Timings } from '@mini/aop';
import { Controller, GetMapping, ModelAndView } from '@mini/web';

/** Shows what `aspect.time` measures. */
@Controller()
export class TimingsController {
  constructor(private readonly timings: Timings) {}

  @GetMapping('/timings')
  page() {
    return new ModelAndView('timings', { timings: this.timings.all() });
  }
}
