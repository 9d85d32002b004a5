import { ApplicationContext, ConfigurationProperties, Service, Value } from '@mini/core';
import fc from 'fast-check';
import { inspect } from 'node:util';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { z } from 'zod';
import table from '../fixtures/properties.json' with { type: 'json' };
import { codes, failure, recordingLogger, start } from '../support/context.js';
import { writeFiles } from '../support/disk.js';

const withFile = (content, others = {}) => ({
  root: writeFiles({ 'application.properties': content, ...others }),
  beans: [recordingLogger().bean],
});
const read = async (content, key = 'a') => (await start(withFile(content))).environment.get(key);

afterEach(() => void vi.unstubAllEnvs());

describe('.properties files', () => {
  it.each(table.cases)('reads $text as Java does', async ({ text, entries }) => {
    const { environment } = await start(withFile(text));
    expect(entries.map(([key]) => [key, environment.get(key!)])).toEqual(entries);
  });

  it.each([...table.malformed, 'a=C:\\users'])('refuses %j, naming file and line', async (text) => {
    expect((await failure(withFile(`# first\r\n${text}`))).problems).toMatchObject([
      { code: 'PROPERTIES_SYNTAX', place: 'application.properties:2, a' },
    ]);
  });

  it('reads back any keys and values that are escaped, in any line ending', async () => {
    const escape = (text) =>
      text.split('').map((char) => (/\w/.test(char) ? char : `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`));
    const text = fc.string({ unit: 'binary' }).filter((each) => !each.includes('${'));
    const layout = fc.tuple(fc.constantFrom('=', ' : ', '\t'), fc.constantFrom('\n', '\r\n', '\r'), fc.nat(8));
    await fc.assert(
      fc.asyncProperty(text, text, layout, async (key, value, [separator, end, cut]) => {
        const fold = (parts) => parts.map((part, index) => (index === cut + 1 ? `\\${end}  ${part}` : part)).join('');
        expect(
          await read(`#c${end}${fold(escape(`k${key}`))}${separator}${fold(escape(value))}${end}`, `k${key}`),
        ).toBe(value);
      }),
      { seed: 3, numRuns: 100 },
    );
  });

  const utf16 = Buffer.from('\uFEFFa=é€', 'utf16le');

  it.each([
    ['UTF-8 with a byte-order mark', Buffer.from('\uFEFFa=é€')],
    ['UTF-16LE', utf16],
    ['UTF-16BE', Buffer.from(utf16).swap16()],
  ])('reads %s', async (_, bytes) => {
    expect(await read(bytes)).toBe('é€');
  });

  it('reads other bytes as Windows-1252, with a warning that names the file', async () => {
    const { records, bean } = recordingLogger();
    const context = await start({ ...withFile(Buffer.from([0x61, 0x3d, 0xe9, 0x80])), beans: [bean] });
    expect(context.environment.get('a')).toBe('é€');
    expect(records).toMatchObject([{ code: 'FILE_ENCODING', msg: expect.stringContaining('application.properties') }]);
  });

  it.each([
    ['UTF-16 without a mark', Buffer.from('a=1', 'utf16le'), 'NUL bytes'],
    ['a no-break space', 'a\u00a0= 1', 'no-break space'],
  ])('names the cause for %s', async (_, content, cause) => {
    expect((await failure(withFile(content))).message).toContain(cause);
  });
});

describe('sources', () => {
  it('rank: file, profile file, environment variable, option', async () => {
    vi.stubEnv('APP_MAX_SIZE', 'variable');
    vi.stubEnv('APP_MINSIZE', 'variable');
    vi.stubEnv('APP_D', 'variable');
    const files = withFile('profiles.active=dev, local\napp.a=file\napp.b=file\napp.max-size=file', {
      'application-dev.properties': 'app.b=dev\napp.c=dev\napp.min-size=dev',
      'application-local.properties': 'app.c=local',
    });
    const { environment } = await start({ ...files, properties: { 'app.d': 'option' } });
    const values = ['a', 'b', 'c', 'max-size', 'min-size', 'd', 'e'].map((key) => environment.get(`app.${key}`));
    expect(values).toEqual(['file', 'dev', 'local', 'variable', 'variable', 'option', undefined]);
    expect(environment.profiles).toEqual(['dev', 'local']);
  });

  it('take named files in order, with their profile files, and insist that they exist', async () => {
    const files = withFile('a=default', {
      'conf/x.properties': 'b=1\nc=1',
      'y.properties': 'c=2',
      'conf/x-prod.properties': 'b=3',
    });
    const { environment } = await start({
      ...files,
      config: ['classpath:/conf/x.properties', 'y.properties'],
      profiles: 'prod',
    });
    expect(['a', 'b', 'c'].map((key) => environment.get(key))).toEqual([undefined, '3', '2']);
    expect(codes(await failure('absent.properties'))).toEqual(['FILE_NOT_FOUND']);
  });
});

describe('placeholders', () => {
  it.each([
    ['a=${b}-${b}\nb=x', 'x-x'],
    ['a=${none:http://h:80/}', 'http://h:80/'],
    ['a=${none:}', ''],
    ['a=${none:${other:${b}}}\nb=x', 'x'],
    ['a=${b.${c}}\nb.1=x\nc=1', 'x'],
    ['a=${b:${unused}}\nb=x', 'x'],
    ['a=${none:{"k":1}}!', '{"k":1}!'],
    ['a=${b}\nb=\\\\${c}', '${c}'],
    ['a=$5 {x} ${open', '$5 {x} ${open'],
  ])('expand %j', async (text, value) => {
    expect(await read(text)).toBe(value);
  });

  it('follow a chain of 20,000 keys, and 20,000 nested defaults', async () => {
    const chain = Array.from({ length: 20_000 }, (_, n) => `k${n}=\${k${n + 1}}`).join('\n');
    expect(await read(`${chain}\nk20000=end`, 'k0')).toBe('end');
    expect(await read(`a=${'${x:'.repeat(20_000)}end${'}'.repeat(20_000)}`)).toBe('end');
  });

  it.each([
    ['user=ada\npassword=${MISSING}', 'PLACEHOLDER_UNRESOLVED', 'application.properties:2, password'],
    ['a=${b}\nb=${c}\nc=${b}', 'PLACEHOLDER_CYCLE', 'application.properties:2, b'],
    [
      `k0=x\n${Array.from({ length: 80 }, (_, n) => `k${n + 1}=\${k${n}}\${k${n}}`).join('\n')}`,
      'PLACEHOLDER_TOO_LARGE',
      'application.properties:22, k21',
    ],
  ])('are refused once, by key and line, even if unused: %#', async (text, code, place) => {
    expect((await failure(withFile(text))).problems).toMatchObject([{ code, place }]);
  });

  it('are not checked in a value that is overridden', async () => {
    expect((await start({ ...withFile('a=${MISSING}'), properties: { a: 1 } })).environment.get('a', Number)).toBe(1);
  });
});

describe('@Value', () => {
  it("converts to the type of a field's default, where no type is emitted", async () => {
    class Server {
      port = 80;
    }
    Value('${port}')(Server.prototype, 'port');
    expect((await start({ beans: [Server], properties: { port: '81' } })).getBean(Server).port).toBe(81);
    expect(codes(await failure({ beans: [Server], properties: { port: 'x' } }))).toEqual(['INVALID_VALUE']);
  });

  it('converts to the given or the emitted type', async () => {
    @Service()
    class Options {
      @Value('${port}') port!: number;
      @Value('${on:off}') on!: boolean;
      @Value('${ids}', [Number]) ids!: number[];
      @Value('${wait:1.5s}', 'duration') wait!: number;
      @Value('${size:2MB}', 'size') size!: number;
      @Value('${day:2024-02-29}') day!: Date;
      constructor(@Value('http://host:${port}') readonly url: string) {}
    }
    const context = await start({ beans: [Options], properties: { port: '80', ids: '1, 2' } });
    expect({ ...context.getBean(Options) }).toEqual({
      port: 80,
      on: false,
      ids: [1, 2],
      wait: 1500,
      size: 2 ** 21,
      day: new Date('2024-02-29'),
      url: 'http://host:80',
    });
  });

  it.each([
    [Number, ''],
    [Number, '1,5'],
    [Number, '0x10'],
    [Number, '9007199254740993'],
    [Boolean, 'maybe'],
    [Date, '2023-02-29'],
    [Date, '01/02/2024'],
    ['duration', '5 parsecs'],
  ])('refuses a %o of %j', async (type: any, value) => {
    const beans = [{ provide: 'x', factory: (each) => each, inject: [Value('${value}', type)] }];
    expect(codes(await failure({ beans, properties: { value } }))).toEqual(['INVALID_VALUE']);
  });
});

describe('@ConfigurationProperties', () => {
  @ConfigurationProperties('db')
  class Database {
    url = '';
    ssl = false;
    ports = [0];
    pool = { maxSize: 1, minSize: 1 };
    labels = {};
  }

  it('converts by the defaults, from files and variables', async () => {
    vi.stubEnv('DB_POOL_MIN_SIZE', '2');
    const files = withFile('db.url=x\ndb.SSL=on\ndb.ports=1,2\ndb.pool.max-size=9\ndb.labels.a-b=c\ndb.user-name=ada');
    expect({ ...(await start({ ...files, beans: [Database] })).getBean(Database) }).toEqual({
      url: 'x',
      ssl: true,
      ports: [1, 2],
      pool: { maxSize: 9, minSize: 2 },
      labels: { 'a-b': 'c' },
      userName: 'ada',
    });
  });

  const bind = async (type, properties, rest = {}) => ({
    ...(await start({ beans: [type], properties, ...rest })).getBean<any>(type),
  });

  it('leaves a shared default as it is', async () => {
    const shared = Object.freeze({ size: 1, inner: Object.freeze({ on: false }) });
    @ConfigurationProperties('a')
    class Options {
      pool = shared;
    }
    expect(await bind(Options, { 'a.pool.inner.on': true })).toEqual({ pool: { size: 1, inner: { on: true } } });
  });

  it('takes a list whole from the highest source', async () => {
    const files = {
      'application.properties': 'db.ports[1]=2\ndb.ports[0]=1\ndb.ports[2]=3',
      'application-eu.properties': 'db.ports=4,5',
    };
    const root = writeFiles(files);
    expect((await bind(Database, {}, { root })).ports).toEqual([1, 2, 3]);
    expect((await bind(Database, {}, { root, profiles: 'eu' })).ports).toEqual([4, 5]);
    vi.stubEnv('DB_PORTS_0', '6');
    expect((await bind(Database, {}, { root, profiles: 'eu' })).ports).toEqual([6]);
    expect((await bind(Database, { 'db.ports': '7,8' }, { root })).ports).toEqual([7, 8]);
    expect((await failure({ beans: [Database], properties: { 'db.ports[9]': 1 } })).message).toContain('without gaps');
  });

  it("keeps a map's keys as they were written", async () => {
    const properties = { 'db.labels.a-b': 1, 'db.labels.ab': 2, 'db.labels[x.y]': 3, 'db.labels.404': 4 };
    expect((await bind(Database, properties)).labels).toEqual({ 'a-b': '1', ab: '2', 'x.y': '3', 404: '4' });
  });

  it('lets no variable or key replace a getter or a method', async () => {
    @ConfigurationProperties('app')
    class App {
      host = 'a';
      get url() {
        return `http://${this.host}`;
      }
      describe() {}
    }
    vi.stubEnv('APP_URL', 'x');
    vi.stubEnv('APP_DESCRIBE', 'x');
    expect(await bind(App, {})).toEqual({ host: 'a' });
    expect((await failure({ beans: [App], properties: { 'app.url': 'x' } })).message).toContain('a method or a getter');
  });

  it('takes types from the defaults where the schema has none to give', async () => {
    const schema = z.object({
      limit: z.number().nullable(),
      since: z.date(),
      quotas: z.record(z.string(), z.number()),
    });
    @ConfigurationProperties('a', schema)
    class Options {
      since = new Date(0);
      retries = 1;
    }
    const properties = { 'a.limit': '2', 'a.since': '2024-02-29', 'a.quotas.big-co': '3', 'a.retries': '4' };
    expect(await bind(Options, properties)).toEqual({
      limit: 2,
      since: new Date('2024-02-29'),
      quotas: { 'big-co': 3 },
      retries: 4,
    });
  });

  it('changes no other object', async () => {
    expect(codes(await failure({ beans: [Database], properties: { 'db.constructor.prototype.x': 1 } }))).toEqual([
      'INVALID_VALUE',
    ]);
    expect({}).not.toHaveProperty('x');
  });

  it('converts and checks by a schema, reporting each key', async () => {
    @ConfigurationProperties(
      'mail',
      z.object({
        host: z.string(),
        port: z.number().max(999),
        retry: z.object({ times: z.number() }).default({ times: 3 }),
      }),
    )
    class Mail {}
    vi.stubEnv('MAIL_RETRY_TIMES', '5');
    const context = await start({ beans: [Mail], properties: { 'mail.host': '1', 'mail.port': '25' } });
    expect({ ...context.getBean(Mail) }).toEqual({ host: '1', port: 25, retry: { times: 5 } });
    const error = await failure({ ...withFile('mail.port=1000'), beans: [Mail] });
    expect(error.problems.map(({ place }) => place)).toEqual(['mail.host', 'application.properties:1, mail.port']);
  });
});

it("never prints a secret's value", async () => {
  vi.stubEnv('DB_PASS', 'hunter2');
  const files = withFile('db.password=${DB_PASS}\napi.token=hunter3${NOPE}');
  const asNumber = { provide: 'a', factory: (n) => n, inject: [Value('${db.password}', Number)] };
  const quoting = {
    provide: 'b',
    factory: (password) => Promise.reject(new Error(`login with ${password} failed`)),
    inject: [Value('${db.password}')],
  };
  const errors = [
    await failure({ ...files, beans: [asNumber] }),
    await failure({ ...files, beans: [quoting], properties: { 'api.token': '' } }),
  ];
  expect(errors.map(codes)).toEqual([['PLACEHOLDER_UNRESOLVED', 'INVALID_VALUE'], ['BEAN_FAILED']]);
  expect(inspect([errors, errors.map(({ problems }) => problems)], { depth: 9 })).not.toContain('hunter');
});

it('masks a secret that is bound from a variable, nested, in a URL, or thrown while closing', async () => {
  vi.stubEnv('DB_PASSWORD', 'hunter2');
  @ConfigurationProperties('db')
  class Database {
    password = '';
    [Symbol.dispose]() {
      throw new Error(`${this.password}, hunter3 and postgres://ada:hunter4@host are refused`);
    }
  }
  const properties = { 'api.token': '${one:${two}}3', two: 'hunter' };
  const context = await ApplicationContext.create({ beans: [Database], properties });
  const error = await context.close().catch((each) => each);
  expect(error.message).toContain('***, *** and postgres://ada:***@host are refused');
  expect(inspect(error)).not.toContain('hunter');
});
