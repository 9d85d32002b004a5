import { Cacheable, CacheEvict, CacheStore, Timeout, Transactional } from '@mini/aop';
import Keyv from 'keyv';
import { vi } from 'vitest';
import { application, Database } from '../support.js';

export class Products {
  load = vi.fn((...args): any => `product ${args.join()}`);

  @Cacheable({ name: 'products', ttl: '1m' })
  async find(...args) {
    return this.load(...args);
  }
  @Cacheable({ name: 'products' })
  async price(id) {
    return this.load('price', id);
  }
  @Cacheable({ name: 'others', key: (product) => product.id })
  async related(product) {
    return this.load('related', product.id);
  }
  @CacheEvict({ name: 'products', key: (id) => id })
  async change(_id, step?) {
    return step?.();
  }
  @CacheEvict({ name: 'products' })
  @CacheEvict({ name: 'others' })
  async remove(_id) {}
  @CacheEvict({ name: 'products', all: true })
  async clear(step?) {
    return step?.();
  }
  @CacheEvict({ name: 'products', key: (id) => id })
  @Transactional({ propagation: 'REQUIRES_NEW' })
  async changeApart(_id, step) {
    return step();
  }
}

export class Caller {
  @Timeout({ after: 100 })
  async run(step) {
    return step();
  }
}

/** Where the values are kept, and how the bean is woven. */
export const SET_UPS = [
  ['memory', 'proxy'],
  ['memory', 'inline'],
  ['a Keyv', 'proxy'],
];

export function shopsFor(where: string, weaving: string) {
  async function shop(store: unknown = new Keyv()) {
    const beans = where === 'memory' ? [] : [{ provide: CacheStore, value: store }];
    const app = await application(Products, { 'aop.weaving': weaving }, [Database, Caller, ...beans]);
    return { ...app, products: app.bean, load: app.bean.load, db: app.context.getBean(Database) };
  }

  async function shopOnDatabase(store?) {
    const app = await shop(store);
    app.db.rows.set(1, 'old');
    app.load.mockImplementation((id) => app.db.read(id));
    return app;
  }

  return { shop, shopOnDatabase };
}
