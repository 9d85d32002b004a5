import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { writeFiles } from '../support/disk.js';
import { application } from '../support/main-job.js';
import { readPage } from '../support/samples.js';

const MAIN = `import { WebApplication } from '@mini/web';
  const app = await WebApplication.run({ root: import.meta.dirname });
  console.log('ready at', app.url);`;

const controller = (answer) => `import { GetMapping, RestController } from '@mini/web';
  import { Stock } from '../data/stock.js';
  @RestController()
  export class StockController {
    constructor(private readonly stock: Stock) {}
    @GetMapping('/stock') left() { return { ${answer}: this.stock.take(0) }; }
  }`;

it("runs from source with the manual's command, and follows added, changed and deleted files", async () => {
  const root = writeFiles({ ...application({ emitsTypes: true }), 'src/main.ts': MAIN });
  const [, flags] = /^node (--watch-path.*)/m.exec(readPage('docs/toolchains.md'))!;
  const child = spawn(process.execPath, flags!.split(' '), { cwd: root });
  onTestFinished(async () => {
    child.kill();
    await once(child, 'exit');
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));

  const answers = (path, expected) =>
    vi.waitFor(
      async () => {
        const [, url] = [...output.matchAll(/ready at (\S+)/g)].at(-1) ?? expect.fail(output);
        expect(await (await fetch(url + path)).json()).toMatchObject(expected);
      },
      { timeout: 30_000, interval: 100 },
    );
  const added = join(root, 'src/shop/web/stock-controller.ts');
  const properties = join(root, 'application.properties');

  await answers('/orders?count=2', { left: 4, same: true });
  writeFileSync(added, controller('left'));
  await answers('/stock', { left: 6 });
  writeFileSync(added, controller('remaining'));
  await answers('/stock', { remaining: 6 });
  writeFileSync(properties, `${readFileSync(properties, 'utf8')}\nstock=20`);
  await answers('/stock', { remaining: 21 });
  rmSync(added);
  await answers('/stock', { status: 404 });
}, 180_000);
