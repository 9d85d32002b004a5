import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { writeFiles } from '../../support/disk.js';
import { logging, NODES, observe, REGISTER } from '../../support/register.js';

const STOCK = { 'shop/stock.js': 'export class Stock { take() {} }' };
const TAKE = `import { Stock } from './shop/stock.js'; new Stock().take();`;

describe.each(NODES)('the classes that @mini/aop/register finds, on Node %s', (_, node) => {
  async function start(files, entry = 'main.js', pointcut = 'execution(* *(..))') {
    const root = writeFiles({
      'package.json': '{ "type": "module" }',
      'application.properties': logging(pointcut),
      ...files,
    });
    const outcome = await observe(node, [...REGISTER, join(root, entry)], root);
    expect(outcome).toMatchObject({ status: 0, stderr: '', warnings: [] });
    return outcome;
  }

  it.each(['node_modules', 'shop/node_modules'])('leave out a library in %s', async (folder) => {
    const { calls } = await start({
      ...STOCK,
      [`${folder}/pool/index.mjs`]: 'export class Pool { query() {} }',
      'main.js': `${TAKE} import { Pool } from './${folder}/pool/index.mjs'; new Pool().query();`,
    });
    expect(calls).toEqual(['shop.Stock.take']);
  });

  it("leave out a folder beside the root whose name starts with the root's", async () => {
    const files = {
      'app/shop/stock.js': STOCK['shop/stock.js'],
      'app-tools/seeder.js': 'export class Seeder { run() {} }',
      'app/main.js': `${TAKE} import { Seeder } from '../app-tools/seeder.js'; new Seeder().run();`,
    };
    expect((await start(files, 'app/main.js')).calls).toEqual(['shop.Stock.take']);
  });

  it('leave out a class that a library made, though a variable has its name', async () => {
    const { calls } = await start({
      ...STOCK,
      'node_modules/orm/index.mjs': `export const define = (name) => ({ [name]: class { save() {} } })[name];`,
      'shop/user.js': `import { define } from '../node_modules/orm/index.mjs'; export const User = define('User');`,
      'main.js': `${TAKE} import { User } from './shop/user.js'; new User().save();`,
    });
    expect(calls).toEqual(['shop.Stock.take']);
  });

  it('leave out a generator function, though it has a prototype with methods', async () => {
    const { calls } = await start({
      ...STOCK,
      'shop/ids.js': 'export function* ids() { yield 1; }',
      'main.js': `${TAKE} import { ids } from './shop/ids.js'; ids().next();`,
    });
    expect(calls).toEqual(['shop.Stock.take']);
  });

  it('include one with no superclass in a package that the pointcut negates', async () => {
    const files = {
      ...STOCK,
      'mail/mailer.js': 'export class Mailer { send() {} }',
      'main.js': `${TAKE} import { Mailer } from './mail/mailer.js'; new Mailer().send();`,
    };
    expect((await start(files, 'main.js', '!within(shop.*)')).calls).toEqual(['mail.Mailer.send']);
  });

  it("are found without running an exported proxy's traps, or a getter that was written by hand", async () => {
    const { printed, calls } = await start({
      ...STOCK,
      'shop/client.js': `const spy = (_, trap) => (...args) => (console.log(trap), Reflect[trap](...args));
        export const client = new Proxy({}, new Proxy({}, { get: spy }));`,
      'shop/lazy.cjs': `module.exports = { get heavy() { console.log('getter'); } };`,
      'main.js': `${TAKE} import './shop/client.js'; import { createRequire } from 'node:module';
        createRequire(import.meta.url)('./shop/lazy.cjs');`,
    });
    expect([printed, calls]).toEqual([[], ['shop.Stock.take']]);
  });

  it('include the method that an exported instance bound before its class was advised', async () => {
    const { calls } = await start({
      'shop/stock.js': `class Stock { constructor() { this.take = this.take.bind(this); } take() {} }
        export const stock = new Stock();`,
      'main.js': `import { stock } from './shop/stock.js'; const { take } = stock; take();`,
    });
    expect(calls).toEqual(['shop.Stock.take']);
  });

  it('need not be loaded by a worker thread, which warns of no pointcut', async () => {
    const { printed } = await start({
      ...STOCK,
      'worker.js': `console.log('worker');`,
      'main.js': `${TAKE} import { Worker } from 'node:worker_threads'; new Worker('./worker.js');`,
    });
    expect(printed).toEqual(['worker']);
  });
});
