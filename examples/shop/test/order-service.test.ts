/// <reference types="vite/client" />
import { ApplicationContext } from '@mini/core';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Pool } from '../src/shop/data/database.js';
import { FruitRepository } from '../src/shop/data/fruit-repository.js';
import { OrderService } from '../src/shop/service/order-service.js';

test('an order is rolled back when one of its fruits runs out', async () => {
  const apple = { id: 1, name: 'Apple', price: '0.60', stock: 40 };
  const plum = { id: 2, name: 'Plum', price: '0.35', stock: 3 };
  const fruits = { take: async (id: number) => (id === apple.id ? apple : undefined), find: async () => plum };
  const query = vi.fn(async (_sql: string) => ({ rows: [] }));

  // The real wiring and the real application.properties, with fakes in place of the database.
  const context = await ApplicationContext.create({
    root: new URL('../src', import.meta.url),
    config: '../application.properties',
    modules: import.meta.glob('../src/shop/**/*.ts'),
    properties: { 'logging.level': 'silent', 'scheduling.enabled': false },
    overrides: [
      { provide: FruitRepository, value: fruits },
      { provide: Pool, value: { connect: async () => ({ query, release() {} }) } },
    ],
  });
  onTestFinished(() => context.close());
  query.mockClear();

  const placing = context.getBean(OrderService).place({ quantities: { [apple.id]: 2, [plum.id]: 4 } });

  await expect(placing).rejects.toThrow('Not enough Plum: 3 left.');
  expect(query.mock.calls).toEqual([['BEGIN'], ['ROLLBACK']]);
});
