import '@mini/aop';
import { Component, MetricsSource, Service } from '@mini/core';
import { Filter, HealthCheck, HttpError } from '@mini/web';
import { Agent, METHODS, request } from 'node:http';
import { once } from 'node:events';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { failure } from '../support/context.js';
import { freePort } from '../support/nginx.js';
import { gate, route, send, serve } from './server.js';

async function manage(beans, properties = {}) {
  const app = await serve(beans, { 'management.port': 0, ...properties });
  return { ...app, probe: (path: string, sent?) => send(app.managementUrl!, path, sent) };
}

const check = (name: string, run: HealthCheck['check']) => ({ provide: HealthCheck, name, value: { check: run } });

describe('the management port', () => {
  it.each([{}, { 'management.port': '' }])('is not there with %j', async (properties) => {
    const { managementUrl, ask } = await serve([], properties);
    expect([managementUrl, (await ask('/health')).status]).toEqual([undefined, 404]);
  });

  it('says why it is not there after a slip in its key', async () => {
    const own = { 'manager.host': 'hq', 'wet.locale': 'en', 'server2.context-path': '/', 'servers.context-path': '/' };
    const { logs } = await serve([], { 'managment.port': 0, ...own });
    expect(logs).toMatchObject([{ code: 'UNKNOWN_KEY', msg: expect.stringContaining('"management.port"') }]);
  });

  it('warns of a check that lacks its token, and not of a service that is used', async () => {
    class Postgres {
      check() {}
    }
    @Component({ provides: HealthCheck })
    class Redis {
      check() {}
    }
    class Fraud {
      check() {}
    }
    @Service({ inject: [Fraud] })
    class Orders {}
    class Job {
      run() {}
      check() {}
    }
    const { logs } = await manage([Postgres, Redis, Fraud, Orders, Job]);
    expect(logs).toMatchObject([{ code: 'INVALID_WEB_BEAN', msg: expect.stringMatching(/^Postgres.*provides/s) }]);
  });

  it("serves its three paths on the server's host, past the filters, and nothing else", async () => {
    const refuse: Filter = (_, response) => response.writeHead(401).end();
    const { probe, managementUrl } = await manage([{ provide: Filter, value: refuse }, route('/hello', () => 'hi')], {
      'server.context-path': '/api',
    });
    expect(managementUrl).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
    const paths = ['/health', '/health/live?from=probe', '/metrics', '/hello', '/api/hello', '/constructor'];
    const answers = await Promise.all(paths.map((path) => probe(path)));
    expect(answers.map(({ status }) => status)).toEqual([200, 200, 200, 404, 404, 404]);
    expect(await probe('/health', { method: 'HEAD' })).toMatchObject({ status: 200, text: '' });
    expect(await probe('/health', { method: 'POST' })).toMatchObject({ status: 405, headers: { allow: 'GET, HEAD' } });
  });

  it("keeps its paths off the application's port, and may have a host of its own", async () => {
    const { ask, managementUrl } = await manage([], { 'management.host': '127.0.0.2' });
    expect(new URL(managementUrl!).hostname).toBe('127.0.0.2');
    expect([(await ask('/health')).status, (await ask('/metrics')).status]).toEqual([404, 404]);
  });

  it("stops start-up when it is in use, and frees the application's port", async () => {
    const port = await freePort();
    await expect(serve([], { 'server.port': port, 'management.port': port })).rejects.toMatchObject({
      problems: [{ code: 'LISTEN_FAILED', place: 'management.port', message: `Port ${port} is in use.` }],
    });
    expect((await serve([], { 'server.port': port })).port).toBe(port);
  });

  it.each([HealthCheck, MetricsSource])('refuses at start-up a $description that lacks its method', async (key) => {
    const beans = [{ provide: key, value: { ping() {} } }];
    const { problems } = await failure({ beans, properties: { 'management.port': 0 } });
    expect(problems).toMatchObject([{ code: 'INVALID_WEB_BEAN', message: `This is not a ${key.description}.` }]);
  });

  it('warns of a misspelt key', async () => {
    const { logs } = await serve([], { 'management.prot': 0 });
    expect(logs).toMatchObject([{ code: 'UNKNOWN_KEY', msg: expect.stringContaining('port') }]);
  });
});

describe('/health', () => {
  it('names the check that fails, and logs its error once for each outage', async () => {
    let isWell = true;
    @Component({ provides: HealthCheck })
    class Database {
      async check() {
        if (!isWell) throw new Error('db.internal refused the connection');
      }
    }
    const { probe, logs } = await manage([Database, check('queue', () => {})]);
    expect(await probe('/health')).toMatchObject({ status: 200, json: { status: 'UP', checks: { database: 'UP' } } });

    isWell = false;
    await probe('/health');
    const { status, json } = await probe('/health');
    expect([status, json]).toEqual([503, { status: 'DOWN', checks: { database: 'DOWN', queue: 'UP' } }]);
    expect((await probe('/health/live')).status).toBe(200);
    expect(logs).toMatchObject([{ check: 'database', err: { message: 'db.internal refused the connection' } }]);

    isWell = true;
    expect((await probe('/health')).status).toBe(200);
    isWell = false;
    await probe('/health');
    expect(logs).toHaveLength(2);
  });

  it.each([
    ['returns false', () => false],
    ['resolves to false', async () => false],
    ['gives the status DOWN', async () => ({ status: 'DOWN' })],
    ['gives the status out_of_service', () => ({ status: 'out_of_service' })],
    ['gives a failed response', async () => new Response(null, { status: 500 })],
    ['throws at once', () => JSON.parse('{')],
  ])('fails for a check that %s', async (_, run) => {
    expect((await (await manage([check('cache', run)])).probe('/health')).status).toBe(503);
  });

  it('shares one run of a check among probes that overlap', async () => {
    const [both, resume] = [gate(), gate()];
    const slow = vi.fn(() => resume.opened);
    let probes = 0;
    // It is done at once, and so runs for each probe.
    const { probe } = await manage([check('slow', slow), check('quick', () => ++probes < 2 || both.open())]);
    const first = probe('/health');
    await expect.poll(() => probes).toBe(1);
    const second = probe('/health');
    await both.opened;
    resume.open();
    await Promise.all([first, second]);
    expect(slow).toHaveBeenCalledOnce();
  });

  it('gives a check 2 seconds, aborts it then, and asks it afresh the next time', async () => {
    const entered = gate();
    const signals: AbortSignal[] = [];
    const hangsOnce = (signal) => (entered.open(), signals.push(signal) > 1 || new Promise(() => {}));
    const { probe } = await manage([check('slow', hangsOnce)]);
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => void vi.useRealTimers());
    const pending = probe('/health');
    await entered.opened;
    vi.advanceTimersByTime(1999);
    expect(signals[0]!.aborted).toBe(false);
    vi.advanceTimersByTime(1);
    expect([(await pending).json.checks, signals[0]!.aborted]).toEqual([{ slow: 'DOWN' }, true]);
    expect((await probe('/health')).status).toBe(200);
  });

  it('fails as closing begins, while requests are still taken for server.shutdown-delay', async () => {
    const { probe, ask, url, close } = await manage([route('/', () => 'hi')], { 'server.shutdown-delay': '1h' });
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => void vi.useRealTimers());
    const closing = close();
    expect(await probe('/health')).toMatchObject({ status: 503, json: { status: 'OUT_OF_SERVICE' } });
    vi.advanceTimersByTime(3_599_999);
    const [response] = await once(request(url, { agent: new Agent({ keepAlive: true }) }).end(), 'response');
    expect([response.resume().statusCode, response.headers.connection]).toEqual([200, 'close']);

    vi.advanceTimersByTime(1);
    await closing;
    await expect(ask('/')).rejects.toMatchObject({ code: 'ECONNREFUSED' });
    await expect(probe('/health')).rejects.toMatchObject({ code: 'ECONNREFUSED' });
  });

  it('fails a probe whose checks were still running when closing began', async () => {
    const [entered, resume] = [gate(), gate()];
    const { probe, close } = await manage([check('slow', () => (entered.open(), resume.opened))]);
    const pending = probe('/health');
    await entered.opened;
    const closing = close();
    resume.open();
    expect((await pending).status).toBe(503);
    await closing;
  });

  it.each(['the application', 'its context'])('fails, and stays live, while %s closes its beans', async (closed) => {
    const [entered, resume] = [gate(), gate()];
    const pool = { provide: 'pool', factory: () => ({ [Symbol.asyncDispose]: () => (entered.open(), resume.opened) }) };
    const asked = vi.fn();
    const { probe, close, context } = await manage([pool, check('pool check', asked)]);
    const closing = closed === 'its context' ? context.close() : close();
    await entered.opened;
    expect([(await probe('/health')).status, (await probe('/health/live')).status]).toEqual([503, 200]);
    expect(asked).not.toHaveBeenCalled();
    resume.open();
    await closing;
  });
});

it("counts a health check's synchronous work towards its time limit", async () => {
  const slow = check('slow', (signal) => {
    vi.advanceTimersByTime(2000);
    return new Promise((resolve) => setImmediate(() => resolve(!signal.aborted)));
  });
  const { probe, logs } = await manage([slow]);
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  expect((await probe('/health')).status).toBe(503);
  expect(logs).toMatchObject([{ err: { message: 'It took more than 2000 ms.' } }]);
});

describe('/metrics', () => {
  const countsIn = (text: string) => text.match(/^http_server_request_duration_seconds_count.*/gm)?.sort();

  it('counts requests by method, pattern and status, but not those to itself', async () => {
    const missing = route('/missing', () => Promise.reject(new HttpError(404)));
    const { ask, probe } = await manage([route('/users/{id:\\d+}', () => 'Ada'), missing]);
    for (const path of ['/users/1', '/users/2?a=1', '/missing', '/none']) await ask(path);
    await probe('/health');
    await probe('/metrics');
    const { text, headers } = await probe('/metrics');
    expect(headers['content-type']).toBe('text/plain; version=0.0.4; charset=utf-8');
    expect(countsIn(text)).toEqual([
      'http_server_request_duration_seconds_count{method="GET",route="/missing",status="404"} 1',
      'http_server_request_duration_seconds_count{method="GET",route="/users/{id:\\\\d+}",status="200"} 2',
      'http_server_request_duration_seconds_count{method="GET",route="unmatched",status="404"} 1',
    ]);
  });

  it("gives a request's duration in seconds", async () => {
    vi.useFakeTimers({ toFake: ['performance'] });
    onTestFinished(() => void vi.useRealTimers());
    const { ask, probe } = await manage([route('/', () => (vi.advanceTimersByTime(300), 'ok'))]);
    await ask('/');
    const { text } = await probe('/metrics');
    const valueOf = (series) =>
      Number(new RegExp(`^http_server_request_duration_seconds_${series}.* (.*)`, 'm').exec(text)![1]);
    expect(valueOf('sum')).toBeCloseTo(0.3);
    expect([valueOf('bucket.*le="0.25"'), valueOf('bucket.*le="0.5"')]).toEqual([0, 1]);
  });

  it('gives no new series for a new path, or for a method that no route names', async () => {
    const { ask, probe } = await manage([route({ path: '/dav/**', method: 'PROPFIND' }, () => 'ok')]);
    const usual = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'CONNECT', 'PROPFIND'];
    const odd = METHODS.filter((method) => !usual.includes(method));
    for (const method of odd) {
      await ask(`/${method}`, { method });
      await ask(`/dav/${method}`, { method: 'PROPFIND' });
    }
    expect(countsIn((await probe('/metrics')).text)).toEqual([
      `http_server_request_duration_seconds_count{method="PROPFIND",route="/dav/**",status="200"} ${odd.length}`,
      `http_server_request_duration_seconds_count{method="_OTHER",route="unmatched",status="404"} ${odd.length}`,
    ]);
  });

  it("holds the aspects' timings as a histogram, and the text of the application's own sources", async () => {
    @Service()
    class Stock {
      count() {}
    }
    const own = ['queue_length 3', 'workers 2\n'].map((text, index) => ({
      provide: MetricsSource,
      name: `source${index}`,
      value: { metrics: async () => text },
    }));
    const { probe, context } = await manage([Stock, ...own], {
      'aspect.time.pointcut': 'execution(* Stock.*(..))',
      'aspect.time.use': 'timing',
    });
    context.getBean(Stock).count();
    const { text } = await probe('/metrics');
    expect(text).toMatch(/^mini_method_\w+_bucket\{signature="Stock.count",le="\+Inf"\} 1$/m);
    expect(text).toContain('\nqueue_length 3\nworkers 2\n');
  });

  it('fails the scrape when a source fails, and says why only in the log', async () => {
    const broken = { provide: MetricsSource, value: { metrics: () => Promise.reject(new Error('no gauge')) } };
    const { probe, logs } = await manage([broken]);
    const { status, text } = await probe('/metrics');
    expect([status, text.includes('no gauge'), logs[0].err.message]).toEqual([500, false, 'no gauge']);
  });

  it('names a source that gives no text', async () => {
    const { probe, logs } = await manage([{ provide: MetricsSource, name: 'gauges', value: { metrics: () => ({}) } }]);
    expect((await probe('/metrics')).status).toBe(500);
    expect(logs[0].err.message).toContain('metrics() of "gauges" must give text');
  });
});

it('names each metric once, and says which source lost it', async () => {
  const name = 'http_server_request_duration_seconds';
  const own = `# TYPE ${name} histogram\n${name}_bucket{le="+Inf"} 7\n${name}_sum 7\n${name}_count 7\n`;
  const jobs = '# HELP jobs Jobs.\n# TYPE jobs gauge\njobs 1\n';
  const others = '# TYPE jobs_count gauge\njobs_count 3\n';
  const source = (bean, text) => ({ provide: MetricsSource, name: bean, value: { metrics: () => text } });
  const { ask, probe, logs } = await manage([source('first', own + jobs), source('second', jobs + others)]);
  await ask('/');
  await probe('/metrics');
  const lines = (await probe('/metrics')).text.split(/(?<=\n)/);
  expect(lines.filter((line) => /http_server|jobs/.test(line)).join('')).toBe(own + jobs + others);
  expect(logs.map(({ msg }) => msg)).toEqual([
    expect.stringMatching(/^second: Its metric jobs .*"first"/),
    expect.stringContaining(`@mini/web: Its metric ${name} `),
  ]);
});
