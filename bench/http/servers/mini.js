import { GetMapping, PathVariable, RestController, WebApplication } from '@mini/web';
import { otherRoutes, report } from './report.js';

let count = 0;

class Counter {
  around(joinPoint) {
    count++;
    return joinPoint.proceed();
  }
}

class Greeter {
  greet(name) {
    return { message: `Hello, ${name}` };
  }
}

class Hello {
  constructor(greeter) {
    this.greeter = greeter;
  }
  handle(name) {
    return this.greeter.greet(name);
  }
}

function map(type, name, variable, inject) {
  GetMapping({ path: `/${name}/{${variable}}`, args: [PathVariable(variable)] })(type.prototype, 'handle');
  RestController({ name, inject })(type);
  return type;
}
const others = otherRoutes.map((name) =>
  map(
    class {
      handle(id) {
        return { id };
      }
    },
    name,
    'id',
    [],
  ),
);

const { url } = await WebApplication.run({
  beans: [Counter, Greeter, ...others, map(Hello, 'hello', 'name', [Greeter])],
  properties: {
    'server.port': 0,
    'server.host': '127.0.0.1',
    'logging.level': 'warn',
    'aspect.count.pointcut': 'execution(* Greeter.greet(..))',
    'aspect.count.class': 'counter',
  },
});
report(Number(new URL(url).port), () => count);
