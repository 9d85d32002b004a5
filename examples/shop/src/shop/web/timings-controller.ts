import { Timings } from '@mini/aop';
import { Controller, GetMapping, ModelAndView, ResponseEntity } from '@mini/web';

/** Shows what `aspect.time` measures. */
@Controller()
export class TimingsController {
  constructor(private readonly timings: Timings) {}

  @GetMapping('/timings')
  page() {
    return new ModelAndView('timings', { timings: this.timings.all() });
  }

  @GetMapping('/metrics')
  metrics() {
    return ResponseEntity.ok(this.timings.prometheus()).contentType('text/plain; version=0.0.4');
  }
}
