import { expect } from 'vitest';

const COMPILER = {
  target: 'es2022',
  module: 'nodenext',
  types: ['node'],
  strict: true,
  rootDir: 'src',
  outDir: 'dist',
};

/** A TypeScript application that scans, injects, weaves from properties, and serves one request. */
export function application({
  emitsTypes = false,
  legacy = true,
  compiler = {},
  options = 'root: import.meta.dirname',
  imports = '',
  type = 'module',
} = {}) {
  return {
    'package.json': JSON.stringify({ type }),
    'tsconfig.json': JSON.stringify({
      compilerOptions: { ...COMPILER, experimentalDecorators: legacy, emitDecoratorMetadata: emitsTypes, ...compiler },
      include: ['src'],
    }),
    'application.properties': PROPERTIES,
    'src/shop/data/stock.ts': `import { PostConstruct, Repository, Value } from '@mini/core';
      @Repository()
      export class Stock {
        @Value('\${stock:5}'${emitsTypes ? '' : ', Number'}) ${legacy ? '' : 'accessor '}initial!: number;
        #left = 0;
        @PostConstruct() async ${legacy ? 'fill' : '#fill'}() { this.#left = this.initial + 1; }
        take(count: number) { return (this.#left -= count); }
      }`,
    'src/shop/service/order-service.ts': `import { Autowired, Service } from '@mini/core';
      import { Stock } from '../data/stock.js';
      @Service(${emitsTypes ? '' : '{ inject: [Stock] }'})
      export class OrderService {
        @Autowired(${emitsTypes ? '' : 'Stock'}) ${legacy ? 'again' : '#again'}!: Stock;
        constructor(private readonly stock: Stock) {}
        async place(count: number, password: string) {
          return { left: this.stock.take(count), same: this.${legacy ? 'again' : '#again'} === this.stock };
        }
      }`,
    'src/shop/web/order-controller.ts': `import { GetMapping, RequestParam, RestController } from '@mini/web';
      import { OrderService } from '../service/order-service.js';
      @RestController(${emitsTypes ? '' : '{ inject: [OrderService] }'})
      export class OrderController {
        constructor(private readonly orders: OrderService) {}
        @GetMapping(${emitsTypes ? "'/orders'" : "{ path: '/orders', args: [RequestParam('count', { type: Number })] }"})
        place(${emitsTypes ? '@RequestParam() ' : ''}count: number) { return this.orders.place(count, 'hunter2'); }
      }`,
    'src/main.ts': `import { WebApplication } from '@mini/web';
      ${imports}
      export const done = WebApplication.run({ ${options} }).then(async (app) => {
        console.log(await (await fetch(app.url + '/orders?count=2')).text());
        await app.close();
      });`,
  };
}

const PROPERTIES = `scanPackage=shop
server.port=0
server.host=127.0.0.1
aspect.log.pointcut=execution(* shop.service..*(..))
aspect.log.use=logging`;

/** The same service in plain JavaScript, with neither decorator syntax nor `@mini/web`. */
export const PLAIN_APPLICATION = {
  'package.json': '{ "type": "module" }',
  'application.properties': PROPERTIES,
  'shop/service/order-service.js': `import { Service } from '@mini/core';
    export class OrderService {
      constructor(stock) { this.stock = stock; }
      async place(count, password) { return { left: this.stock - count, same: true }; }
    }
    Service({ inject: ['stock'] })(OrderService);`,
  'main.js': `import { ApplicationContext } from '@mini/core';
    const context = await ApplicationContext.create({ beans: [{ provide: 'stock', value: 6 }] });
    console.log(JSON.stringify(await context.getBean('orderService').place(2, 'hunter2')));`,
};

export function expectMainJob(outcome) {
  expect(outcome, outcome.stderr).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^\{"left":4,"same":true\}$/m),
  });
  expect(outcome.stdout).toContain('"signature":"shop.service.OrderService.place","args":[2,"***"]');
}
