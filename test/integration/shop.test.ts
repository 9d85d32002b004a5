import { ApplicationContext } from '@mini/core';
import { dereference, validate } from '@readme/openapi-parser';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Browser, Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import { launchChromium } from '../support/chromium.js';
import { follow } from '../support/event-streams.js';
import { mini, repository, writeFiles } from '../support/disk.js';
import { profiled, useOwnTemporaryFolder, watched } from '../support/live.js';
import { startPostgres } from '../support/postgres.js';
import { route, serve } from '../web/server.js';

const folder = join(repository, 'examples/shop');
const PASSWORD = 'from the environment';
const PNG = Buffer.from(
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==',
  'base64',
);

beforeAll(() => void execFileSync('npx', ['tsc', '-b', folder], { cwd: repository, stdio: 'inherit' }));

/** Runs the built shop as its own process. */
async function startShop(cwd: string, env = {}) {
  const child = spawn(process.execPath, [join(folder, 'dist/main.js')], {
    cwd,
    env: { PATH: process.env.PATH, SERVER_PORT: '0', SHOP_PASSWORD: PASSWORD, SHOP_DELIVERY: '-', ...env },
  });
  const closed = once(child, 'close');
  const log: any[] = [];
  let stderr = '';
  child.stderr.on('data', (chunk) => (stderr += chunk));
  const url = await new Promise<string>((resolve, reject) => {
    createInterface(child.stdout).on('line', (line) => {
      log.push(JSON.parse(line));
      const address = /^Listening on (.*)/.exec(log.at(-1).msg)?.[1];
      if (address) resolve(address);
    });
    closed.then(() => reject(new Error(`The shop did not start: ${stderr}`)), reject);
  });

  const send = (method: string, path: string, body?: any, headers = {}) => {
    const isJson = body?.constructor === Object;
    return fetch(url + path, {
      method,
      redirect: 'manual',
      headers: { ...(isJson && { 'content-type': 'application/json' }), ...headers },
      body: isJson ? JSON.stringify(body) : body,
    });
  };
  const logIn = async (password = PASSWORD, headers = {}) => {
    const response = await send('POST', '/login', new URLSearchParams({ password }), headers);
    return response.headers.get('set-cookie')?.split(';')[0];
  };
  const stop = async () => {
    child.kill();
    await closed;
  };
  const manage = async (path: string) => {
    const said = await vi.waitUntil(() => log.find(({ msg }) => msg.startsWith('Health and metrics')), 10_000);
    return fetch(said.msg.split(' ').at(-1) + path);
  };
  return { url, log, send, logIn, manage, stop };
}

type Shop = Awaited<ReturnType<typeof startShop>>;

describe.each(['PGlite', 'PostgreSQL'])('over HTTP, on %s', (database) => {
  let postgres: Awaited<ReturnType<typeof startPostgres>> | undefined;
  let shop: Shop;
  let cookie: string | undefined;

  beforeAll(async () => {
    if (database === 'PostgreSQL') postgres = await startPostgres();
    shop = await startShop(folder, { DATABASE_URL: postgres?.url });
    cookie = await shop.logIn();
  });
  afterAll(async () => {
    await shop?.stop();
    postgres?.stop();
  });

  async function api(method: string, path: string, body?: object): Promise<{ status: number; body: any }> {
    const response = await shop.send(method, `/api${path}`, body, { cookie });
    return { status: response.status, body: response.status === 204 ? undefined : await response.json() };
  }
  const add = async (name: string, stock: number) => (await api('POST', '/fruits', { name, price: '0.1', stock })).body;
  const stockOf = async ({ id }) => (await api('GET', `/fruits/${id}`)).body.stock;
  const orders = async () => (await api('GET', '/orders')).body;

  test('a fruit is added, changed and deleted', async () => {
    const name = `Fig'); drop table fruits; --`;
    const created = await shop.send('POST', '/api/fruits', { name, price: '1.2', stock: 5 }, { cookie });
    const fig: any = await created.json();
    const path = `/fruits/${fig.id}`;
    expect([created.status, created.headers.get('location')]).toEqual([201, `/api${path}`]);
    expect(fig).toEqual({ id: fig.id, name, price: '1.20', stock: 5, hasPicture: false });

    expect((await api('PATCH', path, { delivered: 2 })).body).toEqual({ ...fig, stock: 7 });
    expect((await api('PATCH', path, { price: '2' })).body).toEqual({ ...fig, price: '2.00', stock: 7 });
    expect(await api('PATCH', path, { name: 'Apple' })).toMatchObject({
      status: 409,
      body: { errors: [{ field: 'name', message: 'Another fruit has this name.' }] },
    });

    expect((await api('DELETE', path)).status).toBe(204);
    expect(await api('GET', path)).toMatchObject({ status: 404, body: { detail: `There is no fruit ${fig.id}.` } });
  });

  test.each([
    ['/fruits', { name: ' ', price: '1', stock: 1 }, 'name', 'Enter a name.'],
    ['/fruits', { name: 'a\0', price: '1', stock: 1 }, 'name', 'Leave out control characters.'],
    ['/fruits', { name: 'a', price: '1000', stock: 1 }, 'price', 'Enter a price from 0 to 999.99, such as "1.20".'],
    ['/fruits', { name: 'a', price: '1', stock: 2 ** 31 }, 'stock', 'Enter a whole number from 0 to 9999.'],
    ['/orders', { quantities: { 1: -1 } }, 'quantities.1', 'Enter a whole number from 0 to 9999.'],
    ['/orders', { quantities: { 1: 0 } }, 'quantities', 'Choose at least one fruit.'],
    ['/orders', { quantities: { apple: 1 } }, 'quantities.apple', 'Give a quantity for each fruit, by its id.'],
  ])('%s refuses %j', async (path, body, field, message) => {
    expect(await api('POST', path, body)).toMatchObject({ status: 400, body: { errors: [{ field, message }] } });
  });

  test('an order that runs out is rolled back, logged and counted', async () => {
    const [plenty, scarce] = [await add('Date', 10), await add('Quince', 1)];
    const before = await orders();

    const refused = await api('POST', '/orders', { quantities: { [plenty.id]: 3, [scarce.id]: 2 } });
    expect(refused).toMatchObject({ status: 409, body: { detail: 'Not enough Quince: 1 left.' } });
    expect([await stockOf(plenty), await stockOf(scarce), await orders()]).toEqual([10, 1, before]);

    await expect
      .poll(() => shop.log.find(({ err }) => err?.message === refused.body.detail))
      .toMatchObject({ signature: 'shop.service.OrderService.place', requestId: expect.any(String) });
    const metrics = await (await shop.manage('/metrics')).text();
    expect(metrics).toContain('mini_method_errors_total{signature="shop.service.OrderService.place"} 1\n');
  });

  test('health and metrics are on the management port alone', async () => {
    expect(await (await shop.manage('/health')).json()).toEqual({ status: 'UP', checks: { databaseCheck: 'UP' } });
    expect((await shop.send('GET', '/metrics')).status).toBe(404);
    const metrics = await (await shop.manage('/metrics')).text();
    expect(metrics).toContain('_count{method="POST",route="/login",status="302"} 1\n');
    execFileSync('promtool', ['check', 'metrics'], { input: metrics });
  });

  test('the OpenAPI document is valid, and says what the API really answers', async () => {
    const document: any = await (await shop.send('GET', '/openapi.json')).json();
    expect(await validate(structuredClone(document))).toMatchObject({ valid: true, warnings: [] });
    expect(Object.keys(document.paths)).toEqual(expect.arrayContaining(['/api/fruits', '/api/fruits/{id}']));
    const inspected = await mini(['inspect', 'dist', '--config', '../application.properties', '--openapi'], folder);
    expect(JSON.parse(inspected.stdout)).toEqual(document);

    const { paths } = await dereference<any>(document);
    const { id } = await add('Medlar', 5);
    for (const [method, path, body] of [
      ['post', '/fruits', { name: 'Yuzu', price: '1', stock: 1 }],
      ['post', '/fruits', { name: '' }],
      ['get', '/fruits'],
      ['patch', '/fruits/{id}', { delivered: 1 }],
      ['post', '/orders', { quantities: { [id]: 1 } }],
      ['get', '/orders'],
    ] as const) {
      const answer = await api(method.toUpperCase(), path.replace('{id}', id), body);
      const [{ schema }] = Object.values<any>(paths[`/api${path}`][method].responses[answer.status].content);
      expect(z.fromJSONSchema(schema).safeParse(answer.body).error).toBeUndefined();
    }
  });

  test('overlapping orders neither oversell nor mix', async () => {
    const [plenty, scarce] = [await add('Grape', 1000), await add('Mango', 7)];
    const before = await orders();

    const answers = await Promise.all(
      Array.from({ length: 30 }, (_, index) =>
        api('POST', '/orders', { quantities: { [plenty.id]: index + 1, [scarce.id]: 1 } }),
      ),
    );

    expect(answers.filter(({ status }) => status === 409)).toHaveLength(23);
    let grapesSold = 0;
    for (const [index, { status, body }] of answers.entries()) {
      if (status === 409) continue;
      grapesSold += index + 1;
      expect(body.total).toBe(((index + 2) / 10).toFixed(2));
      expect(body.lines).toEqual([
        { name: 'Grape', price: '0.10', quantity: index + 1 },
        { name: 'Mango', price: '0.10', quantity: 1 },
      ]);
    }
    expect([await stockOf(plenty), await stockOf(scarce)]).toEqual([1000 - grapesSold, 0]);
    expect(await orders()).toHaveLength(before.length + 7);
  });

  test('a picture is judged and served by its bytes, whatever it is called', async () => {
    const path = `/fruits/${(await add('Melon', 1)).id}/picture`;
    const upload = async (content: Buffer | string, name: string, type: string) => {
      const form = new FormData();
      form.set('picture', new File([content], name, { type }));
      return (await shop.send('POST', path, form, { cookie })).status;
    };

    expect(await upload('<svg xmlns="http://www.w3.org/2000/svg"/>', 'a.png', 'image/png')).toBe(422);
    expect(await upload(Buffer.concat([PNG, Buffer.alloc(2 * 2 ** 20)]), 'a.png', 'image/png')).toBe(422);
    expect((await shop.send('GET', path)).status).toBe(404);

    expect(await upload(PNG, 'a.html', 'text/html')).toBe(302);
    const served = await shop.send('GET', path);
    expect(Buffer.from(await served.arrayBuffer())).toEqual(PNG);
    expect(Object.fromEntries(served.headers)).toMatchObject({
      'content-type': 'image/png',
      'x-content-type-options': 'nosniff',
      'content-security-policy': expect.stringContaining("default-src 'none'"),
    });
  });

  test.each([
    'POST /fruits',
    'POST /fruits/1',
    'POST /fruits/1/delete',
    'POST /fruits/1/picture',
    'POST /orders',
    'POST /api/fruits',
    'PATCH /api/fruits/1',
    'DELETE /api/fruits/1',
    'POST /api/orders',
    'GET /api/orders',
    'GET /orders',
    'GET /fruits/new',
    'GET /fruits/1',
  ])('%s needs the login', async (route) => {
    const [method, path] = route.split(' ') as [string, string];
    expect((await shop.send(method, path)).status).toBe(401);
  });

  test('the login is asked for before a body is validated', async () => {
    expect((await shop.send('POST', '/api/fruits', { name: '' })).status).toBe(401);
    expect((await api('POST', '/fruits', { name: '' })).status).toBe(400);
  });

  test('the stream of the stock has what was committed, and nothing that was rolled back', async () => {
    const [plenty, scarce] = [await add('Papaw', 10), await add('Sloe', 1)];
    const stream = await follow(`${shop.url}/stock`);
    await stream.until(`{"id":${scarce.id},"stock":1}\n\n`);
    const before = stream.text.length;

    await api('POST', '/orders', { quantities: { [plenty.id]: 3, [scarce.id]: 2 } });
    await api('POST', '/orders', { quantities: { [plenty.id]: 1 } });
    await stream.until(`{"id":${plenty.id},"stock":9}\n\n`);
    expect(stream.text.slice(before)).toBe(`data: {"id":${plenty.id},"stock":9}\n\n`);
  });

  test('a page of another origin cannot use the login', async () => {
    const response = await shop.send('POST', '/fruits/1/delete', undefined, { cookie, 'sec-fetch-site': 'same-site' });
    expect([response.status, (await api('GET', '/fruits/1')).status]).toEqual([403, 200]);
  });

  test('only the configured password logs in, and logging in or out ends the session before', async () => {
    const statusWith = async (cookie?: string) => (await shop.send('GET', '/api/orders', undefined, { cookie })).status;
    expect(await shop.logIn('banana')).toBeUndefined();

    const first = await shop.logIn();
    const second = await shop.logIn(PASSWORD, { cookie: first });
    expect([await statusWith(first), await statusWith(second)]).toEqual([401, 200]);

    await shop.send('POST', '/logout', undefined, { cookie: second });
    expect(await statusWith(second)).toBe(401);
    expect(JSON.stringify(shop.log)).not.toContain(PASSWORD);
  });

  if (database === 'PostgreSQL') {
    test('another process finds the same stock, and does not seed it again', async () => {
      await api('DELETE', '/fruits/6');
      const other = await startShop(repository, { DATABASE_URL: postgres!.url });
      onTestFinished(other.stop);
      expect(await (await other.send('GET', '/api/fruits')).json()).toEqual((await api('GET', '/fruits')).body);
    });
  }
});

// PGlite answers without waiting for I/O, so requests over HTTP do not interleave on it. Calls in one process do.
test('transactions that start together on PGlite take turns', async () => {
  const context = await ApplicationContext.create({
    root: join(folder, 'dist'),
    config: '../application.properties',
    properties: { 'database.url': '', 'logging.level': 'silent', 'scheduling.enabled': false },
  });
  onTestFinished(() => context.close());
  const [fruits, orders] = ['fruitService', 'orderService'].map((name): any => context.getBean(name));

  const outcomes = await Promise.allSettled(
    [4, 1, 4, 2, 1].map((plums) => orders.place({ quantities: { 1: 5, 5: plums } })),
  );

  expect(outcomes.map(({ status }) => status === 'fulfilled')).toEqual([false, true, false, true, false]);
  expect([(await fruits.find(1)).stock, (await fruits.find(5)).stock]).toEqual([30, 0]);
  expect((await orders.findLatest()).map(({ total }) => total)).toEqual(['3.70', '3.35']);
});

test('a route that is added without a mark needs the login', async () => {
  const app = await serve(
    [route('/forgotten', () => 'secret')],
    { 'database.url': '', 'scheduling.enabled': false },
    {
      root: join(folder, 'dist'),
      config: '../application.properties',
    },
  );
  expect((await app.ask('/forgotten')).status).toBe(401);
  expect((await app.ask('/api/fruits')).status).toBe(200);
});

test('the delivery fills up what is running low, as a logged request of its own', async () => {
  const shop = await startShop(folder, { SHOP_DELIVERY: '* * * * * *' });
  onTestFinished(shop.stop);
  const delivered = () => shop.log.find(({ signature }) => signature === 'shop.service.DeliveryJob.deliver');
  expect(await vi.waitUntil(delivered, 10_000)).toMatchObject({ level: 30, requestId: expect.any(String) });
  const fruits: any = await (await shop.send('GET', '/api/fruits')).json();
  expect(fruits.map(({ stock }) => stock)).toEqual([40, 25, 12, 18, 10, 10]);
});

test('the German texts have every code of the English ones', () => {
  const codesIn = (name: string) =>
    readFileSync(join(folder, `messages/${name}.properties`), 'utf8').match(/^[^=\n]+/gm);
  expect(codesIn('texts_de')).toEqual(codesIn('texts'));
});

test('an empty password stops start-up', async () => {
  await expect(startShop(folder, { SHOP_PASSWORD: '' })).rejects.toThrow('shop.password is empty');
});

describe('in Chromium', () => {
  let shop: Shop;
  let browser: Browser;
  let page: Page;
  let faults: string[];

  beforeAll(async () => {
    shop = await startShop(repository, { SHOP_PASSWORD: undefined });
    browser = await launchChromium();
  });
  afterAll(async () => {
    await browser?.close();
    await shop?.stop();
  });
  beforeEach(async () => {
    faults = [];
    page = await browser.newPage({ baseURL: shop.url, viewport: { width: 1100, height: 700 } });
    page.on('console', (message) => /Content.Security.Policy/.test(message.text()) && faults.push(message.text()));
    page.on('response', (response) => {
      const isPage = response.request().isNavigationRequest();
      if (!response.url().startsWith(shop.url) || response.status() >= (isPage ? 500 : 400))
        faults.push(response.url());
    });
  });
  afterEach(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });

  const shoot = (name: string) =>
    page.screenshot({ path: join(repository, `.scratch/screenshots/${name}.png`), fullPage: true });
  const card = (name: string) => page.getByRole('listitem').filter({ hasText: name });
  const notice = () => page.getByRole('status').innerText();
  const alert = () => page.getByRole('alert').innerText();
  async function submit(button: string, fields: Record<string, string> = {}) {
    for (const [label, value] of Object.entries(fields)) await page.getByLabel(label).fill(value);
    await Promise.all([page.waitForEvent('load'), page.getByRole('button', { name: button, exact: true }).click()]);
  }
  async function logIn() {
    await page.goto('/login');
    await submit('Log in', { Password: 'banana' });
  }

  test('a visitor sees the fruit on loopback, and logs in for more', async () => {
    expect(new URL(shop.url).hostname).toBe('127.0.0.1');
    await page.goto('/');
    expect(await card('Peach').innerText()).toMatch(/€1\.10\s+Sold out/);
    await shoot('shelf');

    await page.goto('/fruits/new');
    expect(page.url()).toBe(`${shop.url}/login`);
    await submit('Log in', { Password: 'turnip' });
    expect(await alert()).toBe('That is not the password.');
    await shoot('login');

    await submit('Log in', { Password: 'banana' });
    expect(await notice()).toBe('You are logged in.');
    await page.reload();
    expect(await page.getByRole('status').count()).toBe(0);

    await submit('Log out');
    await page.goto('/orders');
    expect(page.url()).toBe(`${shop.url}/login`);
  });

  test('a fruit is added, edited and deleted, and a refused form keeps what was typed', async () => {
    const name = '<b>"Kiwi"</b> & co';
    const typed = () => page.locator('input').evaluateAll((inputs: any[]) => inputs.map(({ value }) => value));
    await logIn();
    await page.getByRole('link', { name: 'Add a fruit' }).click();

    await submit('Add', { Name: name, Price: 'cheap', Stock: 'lots' });
    expect(await page.locator('.error').allInnerTexts()).toEqual([
      'Enter a price from 0 to 999.99, such as "1.20".',
      'Enter a whole number from 0 to 9999.',
    ]);
    expect(await typed()).toEqual([name, 'cheap', 'lots']);
    await shoot('add-refused');

    await submit('Add', { Name: 'Apple', Price: '0.5', Stock: '8' });
    expect(await page.locator('.error').allInnerTexts()).toEqual(['Another fruit has this name.']);
    expect(await typed()).toEqual(['Apple', '0.5', '8']);

    await submit('Add', { Name: name });
    expect(await notice()).toBe(`Added ${name}.`);

    await card(name).getByRole('link', { name: 'Edit' }).click();
    await submit('Save', { Name: '', Price: '0.55', 'in stock': '2' });
    expect(await page.locator('.error').allInnerTexts()).toEqual(['Enter a name.']);
    await submit('Save', { Name: 'Kiwi' });
    expect(await card('Kiwi').innerText()).toMatch(/€0\.55\s+10 in stock/);

    await card('Kiwi').getByRole('link', { name: 'Edit' }).click();
    await page.getByText('Delete this fruit').click();
    const address = page.url();
    await submit('Delete for good');
    expect([await notice(), await card('Kiwi').count()]).toEqual(['Deleted Kiwi.', 0]);

    expect((await page.goto(address))!.status()).toBe(404);
    expect(await alert()).toMatch(/^There is no fruit \d+\.$/);
    await shoot('not-found');
  });

  test('a form that outlives its session is still filled in on going back', async () => {
    await logIn();
    await page.goto('/fruits/new');
    await page.context().clearCookies();
    await submit('Add', { Name: 'Lychee', Price: '1', Stock: '1' });
    await submit('Log in', { Password: 'banana' });
    await page.goBack();
    await page.goBack();
    await submit('Add');
    expect(await notice()).toBe('Added Lychee.');
  });

  test('a picture is uploaded and shown', async () => {
    const upload = async (buffer: Buffer) => {
      await page.getByLabel('Picture').setInputFiles({ name: 'lime.jpg', mimeType: 'image/jpeg', buffer });
      await submit('Upload');
    };
    await logIn();
    const photo = await card('Lime').locator('.picture').screenshot({ type: 'jpeg', quality: 95 });
    await card('Lime').getByRole('link', { name: 'Edit' }).click();

    await submit('Upload');
    expect(await alert()).toBe('Choose a file.');
    await upload(Buffer.from('Just text'));
    expect(await alert()).toBe('Choose a PNG, JPEG or WebP picture.');
    await upload(Buffer.alloc(3 * 2 ** 20));
    expect(await alert()).toBe('Choose a picture of at most 2 MB.');
    await shoot('picture-refused');

    await upload(photo);
    expect(await notice()).toBe('Saved the picture of Lime.');
    expect(await page.getByAltText('Lime').evaluate((image: any) => image.naturalWidth)).toBeGreaterThan(0);
    await shoot('edit');
  });

  test('an order is refused as a whole, corrected, placed and timed', async () => {
    await logIn();
    await submit('Place order');
    expect(await alert()).toBe('Nothing was ordered. Choose at least one fruit.');

    await card('Apple').getByLabel('Quantity').fill('2');
    await card('Plum').getByLabel('Quantity').fill('4');
    await submit('Place order');
    expect(await alert()).toBe('Nothing was ordered. Not enough Plum: 3 left.');
    expect(await card('Apple').innerText()).toContain('40 in stock');
    await shoot('order-refused');

    await card('Plum').getByLabel('Quantity').fill('3');
    await submit('Place order');
    expect(await notice()).toBe('Placed order 1, for €2.25.');
    expect(await page.getByRole('cell').allInnerTexts()).toEqual(['1', '2 × Apple, 3 × Plum', '€2.25']);
    await shoot('orders');

    await page.goto('/timings');
    const row = page.getByRole('row').filter({ hasText: 'OrderService.place' });
    expect((await row.getByRole('cell').allInnerTexts()).slice(1, 3)).toEqual(['2', '1']);
    await shoot('timings');
  });

  test("a visitor's page follows the stock without being loaded again", async () => {
    await page.goto('/');
    const cookie = await shop.logIn('banana');
    await shop.send('POST', '/api/orders', { quantities: { 2: 5, 3: 12 } }, { cookie });
    await card('Orange').getByText('20 in stock').waitFor();
    await card('Lemon').getByText('Sold out').waitFor();
    expect(await card('Lemon').innerText()).not.toContain('in stock');
  });

  test('the language and the theme are switched on the same page, and are remembered', async () => {
    const background = () => page.evaluate('getComputedStyle(document.body).backgroundColor');
    const click = (name: string) => Promise.all([page.waitForEvent('load'), page.getByRole('link', { name }).click()]);
    await page.goto('/login');
    expect(await background()).toBe('rgb(250, 247, 240)');
    await click('Deutsch');
    await click('Dunkel');
    await submit('Anmelden', { Passwort: 'banana' });
    expect([await notice(), await background()]).toEqual(['Sie sind angemeldet.', 'rgb(22, 26, 21)']);
    expect(await page.locator('html').getAttribute('lang')).toBe('de');
    expect(await card('Peach').innerText()).toContain('Ausverkauft');
    await shoot('dark-shelf');

    for (const path of ['/fruits/1', '/orders', '/timings', '/fruits/new']) {
      await page.goto(path);
      await shoot(`dark${path.replaceAll('/', '-')}`);
    }
    await submit('Hinzufügen');
    await shoot('dark-refused');
    await click('English');
    expect([await page.title(), await background()]).toEqual(['Fruit · Fruit shop', 'rgb(22, 26, 21)']);
  });

  test('Swagger UI sends a request to the API, and asks no other host', async () => {
    const asked: string[] = [];
    page.on('request', (request) => asked.push(request.url()));
    page.on('pageerror', (error) => faults.push(error.message));
    await logIn();
    await page.getByRole('link', { name: 'API' }).click();
    await page.getByText('Add a fruit').click();
    await page.getByRole('button', { name: 'Try it out' }).click();
    await page.locator('textarea.body-param__text').fill('{ "name": "Papaya", "price": "2.40", "stock": 6 }');
    await page.getByRole('button', { name: 'Execute' }).click();

    const answer = page.locator('.live-responses-table .response');
    expect(await answer.innerText()).toMatch(/^201[^]*"name": "Papaya"/);
    await shoot('swagger-ui');
    expect(asked).toContain(`${shop.url}/api/fruits`);
    expect(asked.filter((url) => !url.startsWith(`${shop.url}/`))).toEqual([]);
  });

  test.each(['/', '/fruits/1', '/timings', '/?lang=de&theme=dark'])('%s fits a phone', async (path) => {
    await page.setViewportSize({ width: 360, height: 700 });
    await logIn();
    await page.goto(path);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
    await shoot(`phone${path.replace(/\W+/g, '-').replace(/-$/, '')}`);
  });
});

describe("the manual's hunt in a running shop", () => {
  useOwnTemporaryFolder();

  test('finds a slow method and a wrong result, without a restart', async () => {
    const faults = `import { OrderRepository } from '${folder}/dist/shop/data/order-repository.js';
      import { OrderService } from '${folder}/dist/shop/service/order-service.js';
      const { insert } = OrderRepository.prototype;
      OrderRepository.prototype.insert = async function (lines) {
        await new Promise((resolve) => setTimeout(resolve, 500));
        return insert.call(this, lines);
      };
      OrderService.prototype.place = async function ({ quantities }) {
        const { name } = await this.fruits.take(1, quantities[1]);
        return this.orders.insert([{ name, price: '0.00', quantity: quantities[1] }]);
      };`;
    const NODE_OPTIONS = `--import ${join(writeFiles({ 'faults.js': faults }), 'faults.js')}`;
    const shop = await startShop(folder, { NODE_OPTIONS, TMPDIR: process.env.TMPDIR });
    onTestFinished(shop.stop);
    const cookie = await shop.logIn();
    const order = () => shop.send('POST', '/api/orders', { quantities: { 1: 3 } }, { cookie });

    expect(Object.keys(await profiled(order))[0]).toBe('shop.data.OrderRepository.insert');
    expect(await watched('within(*..OrderService) || within(*..*Repository)', order)).toMatchObject([
      { signature: 'shop.data.FruitRepository.take', result: { price: '0.60' } },
      { signature: 'shop.data.OrderRepository.insert', args: [[{ price: '0.00' }]] },
      { signature: 'shop.service.OrderService.place', result: { total: '0.00' } },
    ]);
    expect(JSON.stringify(await watched('shop', shop.logIn))).not.toContain(PASSWORD);
  });
});
