import { cpSync, readFileSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { node, repository, writeFiles } from '../support/disk.js';
import { LOOPBACK } from './server.js';

const application = (properties, then = '') => `import { WebApplication } from '@mini/web';
  const properties = ${JSON.stringify({ ...LOOPBACK, 'logging.level': 'silent', ...properties })};
  const app = await WebApplication.run({ properties });
  await fetch(app.url);
  ${then}
  await app.close();`;

/** Prints which of the features have their code in the process. */
const LIST_LOADED = `const session = new (await import('node:inspector')).Session();
  const { readFileSync } = await import('node:fs');
  const urls = [];
  session.connect();
  session.on('Debugger.scriptParsed', ({ params }) => urls.push(params.url));
  session.post('Debugger.enable');
  const ours = urls.filter((url) => url.includes('/web/dist/')).map((url) => readFileSync(new URL(url), 'utf8'));
  const signs = { proxies: '/proxy-addr/', management: '"/health/live"', openapi: '#/components/schemas/' };
  console.log(Object.keys(signs).filter((name) => [...urls, ...ours].join().includes(signs[name])).join());`;

it.each([
  [{}, ''],
  [{ 'server.trust-proxy': 'loopback' }, 'proxies'],
  [{ 'management.port': 0 }, 'management'],
  [{ 'web.openapi.path': '/openapi.json' }, 'openapi'],
])('loads, with %j, only the features that are asked for', async (properties, loaded) => {
  const root = writeFiles({ 'main.mjs': application(properties, LIST_LOADED) });
  expect(await node(['main.mjs'], root)).toMatchObject({ status: 0, stdout: `${loaded}\n` });
});

it('says what to install where Swagger UI is asked for and missing', async () => {
  const root = writeFiles(
    {
      'main.mjs': application({ 'web.openapi.ui': '/docs' }),
      'node_modules/@mini/.keep': '',
      'node_modules/@fastify/.keep': '',
    },
    tmpdir(),
  );
  // A copy, since a link would find the repository's packages.
  const web = join(repository, 'packages/web');
  for (const part of ['package.json', 'dist'])
    cpSync(join(web, part), join(root, 'node_modules/@mini/web', part), { recursive: true });
  const { dependencies } = JSON.parse(readFileSync(join(web, 'package.json'), 'utf8'));
  for (const name of ['@mini/core', ...Object.keys(dependencies).filter((each) => each !== '@standard-schema/spec')]) {
    symlinkSync(join(repository, 'node_modules', name), join(root, 'node_modules', name));
  }
  const { status, stderr } = await node(['main.mjs'], root, { NODE_PATH: '' });
  expect(status).toBe(1);
  expect(stderr).toMatch(/MISSING_PACKAGE.*web\.openapi\.ui[^]*npm install swagger-ui-dist/);
});
