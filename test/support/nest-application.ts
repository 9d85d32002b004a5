/** A NestJS application that sends itself some requests, prints the answers and closes. */
export function nestProject() {
  return {
    'tsconfig.json': JSON.stringify({
      compilerOptions: {
        target: 'es2023',
        module: 'nodenext',
        types: ['node'],
        rootDir: 'src',
        outDir: 'dist',
        skipLibCheck: true,
        experimentalDecorators: true,
        emitDecoratorMetadata: true,
      },
    }),
    'src/shop/providers.ts': `
      import { type CanActivate, type ExecutionContext, Injectable, type PipeTransform, Scope } from '@nestjs/common';
      import { Reflector } from '@nestjs/core';

      @Injectable()
      export class RoleGuard implements CanActivate {
        constructor(private readonly reflector: Reflector) {}
        canActivate(context: ExecutionContext) {
          return this.reflector.get('role', context.getHandler()) === context.switchToHttp().getRequest().headers.role;
        }
      }

      @Injectable()
      export class UpperCasePipe implements PipeTransform {
        transform(value: string) { return value.toUpperCase(); }
      }

      let visits = 0;
      @Injectable({ scope: Scope.REQUEST })
      export class Visit {
        readonly #number = ++visits;
        number() { return this.#number; }
      }

      @Injectable()
      export class OrderService {
        async onModuleInit() { console.log('init'); }
        onApplicationShutdown() { console.log('shutdown'); }
        async place(item: string) { return { item }; }
      }`,
    'src/shop/controllers.ts': `
      import { Body, Controller, Get, Header, HttpCode, Param, ParseIntPipe, Post, SetMetadata, UseGuards } from '@nestjs/common';
      import { OrderService, RoleGuard, UpperCasePipe, Visit } from './providers.js';

      // The order of its methods is the order of its routes.
      class Catalogue {
        @Get('latest') latest() { return 'the latest'; }
        @Get(':id') one(@Param('id', ParseIntPipe) id: number) { return { id }; }
      }

      @Controller('orders')
      export class OrderController extends Catalogue {
        constructor(private readonly orders: OrderService, private readonly visit: Visit) { super(); }

        @Post() @HttpCode(202) @Header('x-kind', 'order') @UseGuards(RoleGuard) @SetMetadata('role', 'clerk')
        async place(@Body('item', UpperCasePipe) item: string) {
          return { ...(await this.orders.place(item)), visit: this.visit.number() };
        }
      }`,
    'src/main.ts': `
      import { Module } from '@nestjs/common';
      import { NestFactory } from '@nestjs/core';
      import { OrderController } from './shop/controllers.js';
      import { OrderService, Visit } from './shop/providers.js';

      @Module({ controllers: [OrderController], providers: [OrderService, Visit] })
      class AppModule {}

      async function main() {
        const app = await NestFactory.create(AppModule, { logger: false });
        await app.listen(0, '127.0.0.1');
        const order = (role: string) => ({ method: 'POST', headers: { role, 'content-type': 'application/json' }, body: '{"item":"tea"}' });
        const requests = [['', order('clerk')], ['', order('clerk')], ['', order('guest')], ['/latest'], ['/7'], ['/seven']] as const;
        for (const [path, options] of requests) {
          const response = await fetch(\`\${await app.getUrl()}/orders\${path}\`, options);
          const body = await response.text();
          console.log(response.status, response.headers.get('x-kind'), response.ok ? body : '');
        }
        await app.close();
      }
      void main();`,
    'application.properties':
      'aspect.log.pointcut=target(shop..*) && !execution(* latest(..))\naspect.log.use=logging\naspect.log.args=false',
  };
}

export const NEST_APPLICATION = {
  prints: [
    'init',
    '202 order {"item":"TEA","visit":1}',
    '202 order {"item":"TEA","visit":2}',
    '403 null ',
    '200 null the latest',
    '200 null {"id":7}',
    '400 null ',
    'shutdown',
  ],
  methods: [
    'shop.OrderController.one',
    'shop.OrderController.place',
    'shop.OrderService.onApplicationShutdown',
    'shop.OrderService.onModuleInit',
    'shop.OrderService.place',
    'shop.RoleGuard.canActivate',
    'shop.UpperCasePipe.transform',
    'shop.Visit.number',
  ],
};

/** A NestJS application with a cache on a singleton, and on a service that is request-scoped only by what it injects. */
export function tenantProject() {
  return {
    'tsconfig.json': nestProject()['tsconfig.json'],
    'src/shop/plans.ts': `
      import { Controller, Get, Inject, Injectable } from '@nestjs/common';
      import { REQUEST } from '@nestjs/core';

      @Injectable()
      export class PlanService {
        constructor(@Inject(REQUEST) private readonly request: { headers: { tenant: string } }) {}
        async current() { return this.request.headers.tenant; }
      }

      @Injectable()
      export class RateService {
        loads = 0;
        async current() { return ++this.loads; }
      }

      @Controller()
      export class PlanController {
        constructor(private readonly plans: PlanService, private readonly rates: RateService) {}
        @Get() async show() { return [await this.plans.current(), await this.rates.current()].join(); }
      }`,
    'src/main.ts': `
      import { Module } from '@nestjs/common';
      import { NestFactory } from '@nestjs/core';
      import { PlanController, PlanService, RateService } from './shop/plans.js';

      @Module({ controllers: [PlanController], providers: [PlanService, RateService] })
      class AppModule {}

      const app = await NestFactory.create(AppModule, { logger: false });
      await app.listen(0, '127.0.0.1');
      for (const tenant of ['north', 'south', 'north'])
        console.log(await (await fetch(await app.getUrl(), { headers: { tenant } })).text());
      await app.close();`,
    'application.properties': 'aspect.cache.pointcut=execution(* *Service.*(..))\naspect.cache.use=cache',
  };
}
