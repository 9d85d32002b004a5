// One application that has every form which module(…) reaches. Each function is called once, with a number of its own.

export const SERVICE = `const password = 'shadowed';
const catchAsync = wrappers.catchAsync;

export async function declared(n) { return hidden(n + 1); }
function hidden(n) { return n; }
export const arrow = async (n) => n;
export const expression = function (n) { return n; };
export function* generated(n) { yield n; }
export const wrapped = catchAsync(async (n) => n);
export const total = [1, 2].reduce((sum, n) => sum + n + password.length, 0);
export default function (n) { return n; }

export const stock = Object.freeze({ take(n) { return n; }, count: (n) => n, deep: { miss(n) { return n; } } });
export const shelf = {};
shelf.put = function (n) { return n; };

export class Cart {
  static of(n) { return new Cart(); }
  static empty = (n) => n;
  add = async (n) => n;
  login(n, password) { return n; }
}

export function createRepo(app) {
  function find(n) { return n; }
  const save = async (n) => n;
  app.attached = (n) => n;
  return { find, save, remove(n) { return [n].map((each) => each)[0]; } };
}
export const signIn = (n, password) => n;
export function fail() {
  throw new Error('planted');
}
`;

const MAIN = `const app = {};
async function main() {
  await service.declared(1); await service.arrow(3); service.expression(4); [...service.generated(5)];
  await service.wrapped(6); service.default(7);
  service.stock.take(8); service.stock.count(9); service.stock.deep.miss(0); service.shelf.put(10);
  const cart = service.Cart.of(11); service.Cart.empty(12); await cart.add(13); cart.login(14, 'hunter2');
  const repo = service.createRepo(app); repo.find(15); await repo.save(16); repo.remove(17); app.attached(18);
  service.signIn(19, 'hunter2');
  console.log(service.total, service.arrow.length, Object.isFrozen(service.stock), Object.keys(repo).join());
  try { service.fail(); } catch (error) { console.log(/order\\.service\\.\\w+:\\d+/.exec(error.stack)?.[0]); }
}
main();
`;

/** The line of the service's file that throws, after its one line of imports. */
export const FAILING_LINE = SERVICE.split('\n').findIndex((line) => line.includes('planted')) + 2;

export const CALLS = [
  ['orderService.hidden', 2],
  ['orderService.declared', 1],
  ['orderService.arrow', 3],
  ['orderService.expression', 4],
  ['orderService.generated', 5],
  ['orderService.wrapped', 6],
  ['orderService.default', 7],
  ['stock.take', 8],
  ['stock.count', 9],
  ['shelf.put', 10],
  ['Cart.of', 11],
  ['Cart.empty', 12],
  ['Cart.add', 13],
  ['Cart.login', 14, '***'],
  ['createRepo.find', 15],
  ['createRepo.save', 16],
  ['createRepo.remove', 17],
  ['createRepo.attached', 18],
  ['orderService.signIn', 19, '***'],
  ['orderService.fail'],
].map(([name, ...args]) => [`services.${name}`, ...args]);

/** The calls that were logged, in the shape of `CALLS`. The factory's own call takes an object, and is left out. */
export const callsIn = (records) =>
  records
    .filter(({ signature }) => signature && signature !== 'services.orderService.createRepo')
    .map(({ signature, args }) => [signature, ...args]);

/** The application as ES modules under `src`. `suffix` is how one module names another. */
export const moduleForms = (extension, suffix = '.js') => ({
  [`src/wrappers.${extension}`]: 'export const catchAsync = (run) => (...args) => run(...args);',
  [`src/services/order.service.${extension}`]: `import * as wrappers from '../wrappers${suffix}';\n${SERVICE}`,
  [`src/main.${extension}`]: `import * as service from './services/order.service${suffix}';\n${MAIN}`,
});

/** The same as a person would write it in CommonJS. */
export const commonJsForms = (extension) => ({
  [`src/wrappers.${extension}`]: 'exports.catchAsync = (run) => (...args) => run(...args);',
  [`src/services/order.service.${extension}`]: `'use strict'; const wrappers = require('../wrappers.${extension}');
${SERVICE.replace('export default', 'exports.default =')
  .replace(/export const (arrow|expression|wrapped|stock) /g, 'exports.$1 ')
  .replaceAll('export ', '')}
Object.assign(module.exports, { declared, generated, total, shelf, Cart, createRepo, signIn, fail });`,
  [`src/main.${extension}`]: `const service = require('./services/order.service.${extension}');\n${MAIN}`,
});
