// The work that the logging and the HTTP cases share: an order as a shop would get it, with two secrets in it.
import assert from 'node:assert/strict';
import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';

export const ORDER = {
  customer: { id: 7, name: 'Ada Lovelace', email: 'ada@example.com', password: 'hunter2-hunter2' },
  items: [
    { sku: 'tea-001', quantity: 2, price: 3.5 },
    { sku: 'pot-014', quantity: 1, price: 24 },
    { sku: 'cup-203', quantity: 4, price: 6.25 },
  ],
  address: { street: "12 St James's Square", city: 'London', postcode: 'SW1Y 4JH' },
  payment: { method: 'card', token: 'tok-4242-4242' },
};

/** What pino must be told, where mini goes by the names. */
export const REDACT = { paths: ['args[0].customer.password', 'args[0].payment.token'], censor: '***' };

export function receiptFor({ customer, items }) {
  return { customer: customer.id, total: items.reduce((sum, { quantity, price }) => sum + quantity * price, 0) };
}

/** Counts a log's records, and checks that the last holds the order and its receipt, and neither secret. */
export async function countRecords(file) {
  let count = 0;
  let last;
  for await (last of createInterface({ input: createReadStream(file) })) count++;
  const { args, result } = JSON.parse(last);
  const { customer, payment } = ORDER;
  assert.deepEqual(args, [
    { ...ORDER, customer: { ...customer, password: '***' }, payment: { ...payment, token: '***' } },
  ]);
  assert.deepEqual(result, receiptFor(ORDER));
  return count;
}
