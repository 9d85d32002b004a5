import { Logger } from '@mini/core';
import { readFileSync } from 'node:fs';
import { IncomingMessage } from 'node:http';
import { join } from 'node:path';
import { setImmediate as tick } from 'node:timers/promises';
import { pino } from 'pino';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { boom, failing, using, Work } from '../../support/aspects.js';
import { recordingLogger, start } from '../../support/context.js';
import { run, writeFiles } from '../../support/disk.js';

const LOG_ALL = { 'aspect.a.pointcut': 'within(Work)', 'aspect.a.use': 'logging' };

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

describe('logging', () => {
  it('writes one record a call, with the request id if there is one', async () => {
    const { work, records, context } = await using('logging');
    work.echo({ a: 1 });
    await context.runInRequest(() => expect(work.run(failing())).rejects.toBe(boom), 'r1');
    expect(records).toMatchObject([
      { level: 30, signature: 'Work.echo', args: [{ a: 1 }], result: { a: 1 }, durationMs: expect.any(Number) },
      { signature: 'Work.run', err: { type: 'TypeError', message: 'boom', stack: boom.stack }, requestId: 'r1' },
    ]);
    expect(records[0]).not.toHaveProperty('requestId');
  });

  it('masks the text that a method for passwords takes, but not whose it is', async () => {
    class PasswordEncoder {
      matches(_raw, _encoded) {}
      describe(_algorithm) {}
    }
    class BcryptService {
      hash(_data) {}
    }
    class Accounts {
      hashPassword(_value, _rounds) {}
      changePassword(_userId, _before, _after) {}
      digest(plain, _encoding) {
        return plain.length;
      }
      encrypt(_plainText, _cipher) {}
    }
    const { bean, records } = recordingLogger();
    const context = await start({
      beans: [PasswordEncoder, BcryptService, Accounts, bean],
      properties: { ...LOG_ALL, 'aspect.a.pointcut': 'execution(* *(..))' },
    });
    context.getBean(PasswordEncoder).matches('hunter2', '0ee7:87ce');
    context.getBean(PasswordEncoder).describe('scrypt');
    context.getBean(BcryptService).hash('hunter2');
    context.getBean(Accounts).hashPassword('hunter2', 12);
    context.getBean(Accounts).changePassword('ada', 'hunter2', 'hunter3');
    context.getBean(Accounts).digest('hunter2', 'hex');
    context.getBean(Accounts).encrypt('hunter2', 'aes');
    expect(records.map(({ args }) => args)).toEqual([
      ['***', '***'],
      ['scrypt'],
      ['***'],
      ['***', 12],
      ['ada', '***', '***'],
      ['***', 'hex'],
      ['***', 'aes'],
    ]);
  });

  it('masks a password that a login calls pass', async () => {
    class AuthService {
      signIn(_username, _pass) {}
    }
    const { bean, records } = recordingLogger();
    const context = await start({
      beans: [AuthService, bean],
      properties: { ...LOG_ALL, 'aspect.a.pointcut': 'execution(* *Service.*(..))' },
    });
    context.getBean(AuthService).signIn('ada', 'hunter2');
    expect(records).toMatchObject([{ args: ['ada', '***'] }]);
  });

  it('masks secrets by key and by the name of the parameter', async () => {
    const { work, records } = await using('logging', { redact: 'tax_number' });
    work.login('ada', 'hunter2', 'hunter2', 'hunter2');
    const request = Object.assign(new IncomingMessage(null as any), { rawHeaders: ['Authorization', 'hunter2'] });
    work.echo([
      { deep: { Authorization: 'hunter2', taxNumber: 'hunter2' } },
      new Map([['secret', 'hunter2']]),
      request,
    ]);
    await work.run(failing(Object.assign(new Error('no'), { config: { token: 'hunter2' } }))).catch(() => {});
    expect(records[0]).toMatchObject({
      args: ['ada', '***', '***', '***'],
      result: { user: 'ada', accessToken: '***' },
    });
    expect(records).toHaveLength(3);
    expect(JSON.stringify(records)).not.toContain('hunter2');
  });

  it('shows headers and query parameters, masked too', async () => {
    const { work, records } = await using('logging');
    work.echo([new Headers({ accept: 'a', authorization: 'hunter2' }), new URLSearchParams('q=b&token=hunter2')]);
    expect(records[0].result).toEqual([
      { accept: 'a', authorization: '***' },
      { q: 'b', token: '***' },
    ]);
  });

  it('logs the arguments as they were passed', async () => {
    const { work, records } = await using('logging');
    work.clear([1, 2]);
    expect(records[0].args).toEqual([[1, 2]]);
  });

  it('survives circular, huge and throwing values, and runs no getter', async () => {
    const { work, records } = await using('logging');
    const circular: any = {};
    circular.self = circular;
    const getter = vi.fn();
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    let wide: any = 'x'.repeat(1e6);
    for (let level = 0; level < 20; level++) wide = Array.from({ length: 100 }).fill(wide);
    const values = [
      circular,
      wide,
      'x'.repeat(1e7),
      Buffer.alloc(1e7),
      { proxy },
      1n,
      Symbol('s'),
      new Date(NaN),
      {
        toJSON: () => {
          throw boom;
        },
      },
      Object.defineProperty({}, 'g', { get: getter, enumerable: true }),
    ];
    for (const value of values) expect(work.echo(value)).toBe(value);
    expect(records).toHaveLength(values.length);
    expect(Math.max(...records.map((record) => JSON.stringify(record).length))).toBeLessThan(30_000);
    expect(getter).not.toHaveBeenCalled();
  });

  it("calls none of a collection's own methods", async () => {
    const { work, records } = await using('logging');
    const cache = Object.assign(new Map([['a', 1]]), { get: vi.fn(), keys: vi.fn() });
    work.echo(cache);
    expect([records[0].args, cache.get.mock.calls]).toEqual([[{ a: 1 }], []]);
  });

  it('lets the factory of the logger call an advised bean', async () => {
    const { records, logger } = recordingLogger();
    const beans = [Work, { provide: Logger, factory: (work) => work.echo(logger), inject: [Work] }];
    (await start({ beans, properties: { 'aspect.a.pointcut': 'bean(*)', 'aspect.a.use': 'logging' } }))
      .getBean(Work)
      .echo(1);
    expect(records).toMatchObject([{ args: [1] }]);
  });

  it('does not fail the call when the logger fails', async () => {
    const { work, logger } = await using('logging');
    const warning = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    vi.spyOn(logger, 'info').mockImplementation(() => {
      throw boom;
    });
    expect(work.echo(1)).toBe(1);
    expect(warning).toHaveBeenCalledWith(expect.stringContaining('boom'));
  });

  it("follows its options, and the logger's level as that changes", async () => {
    const { work, records, logger } = await using('logging', { level: 'debug', args: false, result: false });
    work.echo(1);
    logger.level = 'debug';
    work.echo(2);
    expect(records).toHaveLength(1);
    expect(Object.keys(records[0])).toEqual(['level', 'time', 'pid', 'hostname', 'signature', 'durationMs', 'msg']);
  });
});

describe('the default logger', () => {
  it('writes the same line whether or not a spy makes the record pass through pino', async () => {
    const file = join(writeFiles({}), 'log');
    const context = await start({ beans: [Work], properties: { ...LOG_ALL, 'logging.file': file } });
    const logger = context.getBean(Logger);
    logger.setBindings({ service: 'shop' });
    logger.level = 'debug';
    vi.useFakeTimers({ toFake: ['Date', 'performance'] });
    const value = { text: 'a"\\\n\ud800é', 'odd "key"': [undefined, NaN, -1.5], gone: undefined, empty: {}, boom };
    const call = () => context.runInRequest(() => context.getBean(Work).echo(value), 'r1');
    call();
    const spy = vi.spyOn(logger, 'info');
    call();
    const [direct, spied] = readFileSync(file, 'utf8').trim().split('\n');
    expect(spy).toHaveBeenCalledOnce();
    expect(JSON.parse(direct!)).toEqual(JSON.parse(spied!));
    expect(direct).toHaveLength(spied!.length);
    expect(JSON.parse(direct!)).toMatchObject({ service: 'shop', requestId: 'r1', result: { text: value.text } });
  });
});

describe('levels', () => {
  it.each([
    [{}, 40],
    [{ level: 'info' }, 30],
    [{ level: 'debug', 'error-level': 'error' }, 50],
  ])('with %j, a failed call has the level %i', async (options, level) => {
    const { work, records } = await using('logging', options);
    await work.run(failing()).catch(() => {});
    expect(records).toMatchObject([{ level }]);
  });

  it('logs only failures at the level warn, and copies nothing for the rest', async () => {
    const { work, records, logger } = await using('logging', { tree: true });
    logger.level = 'warn';
    const toJSON = vi.fn();
    work.echo({ toJSON });
    await work.run(failing()).catch(() => {});
    expect(records).toMatchObject([{ level: 40, args: ['[Function]'], err: { message: 'boom' } }]);
    expect(toJSON).not.toHaveBeenCalled();
  });

  it.each([
    [{ customLevels: { debug: 100, info: 200, warn: 400 } }, [200, 400]],
    [{ customLevels: { debug: 3, info: 2, error: 1 }, levelComparison: 'DESC' }, [2, 1]],
    [{ customLevels: { info: 1, alarm: 2 } }, [1, 2]],
  ])('works with the levels %j', async (options, expected) => {
    const levels: number[] = [];
    const write = (line) => void levels.push(JSON.parse(line).level);
    const value = pino({ ...(options as object), useOnlyCustomLevels: true, level: 'info' }, { write });
    const work = (await start({ beans: [Work, { provide: Logger, value }], properties: LOG_ALL })).getBean(Work);
    work.echo();
    await work.run(failing()).catch(() => {});
    expect(levels).toEqual(expected);
  });

  it('has requests followed only while the logger takes its records', async () => {
    const { bean, logger } = recordingLogger('info');
    let requests;
    const extensions = [{ name: 'probe', setUp: (setup) => void (requests = setup.requests) }];
    await start({ beans: [Work, bean], extensions, properties: { ...LOG_ALL, 'aspect.a.level': 'debug' } });
    expect(requests.tracked).toBe(false);
    logger.level = 'debug';
    expect(requests.tracked).toBe(true);
  });
});

describe('secrets', () => {
  class Auth {
    async issueToken(user) {
      return `hunter-${user}`;
    }
    listApiKeys() {
      return ['hunter1', 'hunter2'];
    }
    findByToken(token) {
      return { name: 'ada', link: `/in/${token}` };
    }
    checkPassword() {
      return true;
    }
    save(row) {
      throw Object.assign(new Error(`refused ${row.pwd}`), { params: [row.pwd] });
    }
  }

  it("masks the text that a method with a secret's name returns, and nothing else of it", async () => {
    const { context, records } = await using('logging', {}, [Work, Auth]);
    const auth = context.getBean(Auth);
    await auth.issueToken('ada');
    auth.listApiKeys();
    auth.findByToken('hunter3');
    auth.checkPassword();
    expect(records.map(({ result }) => result)).toEqual(['***', '***', { name: 'ada', link: '/in/***' }, true]);
    expect(records[0].args).toEqual(['ada']);
  });

  it.each([{}, { args: false }])('masks an argument that an error repeats, up the calls, with %j', async (options) => {
    const { context, work, records } = await using('logging', options, [Work, Auth]);
    await work.run(() => context.getBean(Auth).save({ pwd: 'hunter2' })).catch(() => {});
    expect(records.map(({ err }) => err.message)).toEqual(['refused ***', 'refused ***']);
    expect(JSON.stringify(records)).not.toContain('hunter');
  });

  it("keeps the causes and codes of an error in the application's own logger", async () => {
    const { work, records } = await using('logging');
    const cause = Object.assign(new Error('inner', { cause: new DOMException('late', 'TimeoutError') }), { code: 'X' });
    await work.run(failing(new TypeError('outer', { cause }))).catch(() => {});
    expect(records[0].err).toMatchObject({ message: 'outer', cause: { code: 'X', cause: { name: 'TimeoutError' } } });
  });
});

describe('tree', () => {
  async function pretty(format = 'pretty') {
    const file = join(writeFiles({}), 'log');
    const properties = { ...LOG_ALL, 'aspect.a.tree': true, 'logging.file': file, 'logging.format': format };
    const context = await start({ beans: [Work], properties });
    const lines = () =>
      readFileSync(file, 'utf8')
        .replace(/^[\d:]{8} | \([\d.]+ ms\)/gm, '')
        .trimEnd()
        .split('\n');
    return { context, work: context.getBean(Work), lines };
  }

  it('follows await, keeps requests apart, and takes in what the application logs', async () => {
    const { context, work, lines } = await pretty();
    const step = async () => {
      await tick();
      context.getBean(Logger).info('working');
      return work.echo('tea');
    };
    const ids = ['6b32994b-1111-4111-8111-111111111111', 'request-0002'];
    await Promise.all(ids.map((id) => context.runInRequest(() => work.run(step), id)));
    for (const id of ['6b32994b', 'est-0002']) {
      expect(lines().filter((line) => line.includes(id))).toEqual([
        `INFO  ${id} → Work.run("[Function]")`,
        `INFO  ${id}   working`,
        `INFO  ${id}   → Work.echo("tea")`,
        `INFO  ${id}   ← Work.echo "tea"`,
        `INFO  ${id} ← Work.run "tea"`,
      ]);
    }
  });

  it('gives each record its depth, and starts again for work that outlives its call', async () => {
    const { work, lines } = await pretty('json');
    let later;
    await work.run(() => void (work.echo(), (later = tick().then(() => work.echo()))));
    await later;
    const records = lines().map((line) => JSON.parse(line));
    expect(records.map(({ phase, depth }) => phase + depth).join()).toBe('start0,start1,end1,end0,start0,end0');
  });

  it("shows an error's stack and causes once each time that it is thrown", async () => {
    const { work, lines } = await pretty();
    const error = new TypeError('outer', { cause: Object.assign(new Error('inner'), { code: 'E_INNER' }) });
    for (let n = 0; n < 2; n++) await work.run(() => work.run(failing(error))).catch(() => {});
    const once = [
      'WARN    ← Work.run threw TypeError: outer',
      'at',
      'caused by Error: inner [E_INNER]',
      'at',
      'WARN  ← Work.run threw TypeError: outer',
    ];
    const shown = lines()
      .filter((line) => !line.includes('→'))
      .map((line) => line.trim().replace(/^at .*/, 'at'));
    expect(shown.filter((line, index) => line !== shown[index - 1])).toEqual([...once, ...once]);
  });

  it('lets no logged text steer the terminal or pose as a record', async () => {
    const { work, lines } = await pretty();
    await work.run(failing(new Error('a\u001B[2J\nINFO  forged'))).catch(() => {});
    work.echo('\u009B2J');
    expect(lines().join('')).not.toMatch(/\p{Cc}/u);
    expect(lines().find((line) => line.includes('forged'))).toMatch(/^ +INFO/);
  });

  it.runIf(process.platform === 'linux').each([
    [{}, true],
    [{ NO_COLOR: '1' }, false],
  ])('on a terminal with %j, colour is %s', async (env, hasColor) => {
    const root = writeFiles({
      'main.mjs': `import { ApplicationContext, Logger } from '@mini/core';
        (await ApplicationContext.create({ beans: [class A {}] })).getBean(Logger).info('hello');`,
    });
    const args = ['-qec', `'${process.execPath}' main.mjs`, '/dev/null'];
    const { stdout } = await run('script', args, root, { TERM: 'xterm', NO_COLOR: undefined, ...env });
    expect(stdout).toMatch(/INFO.* hello/);
    expect(stdout.includes('\u001B[32m')).toBe(hasColor);
  });
});
