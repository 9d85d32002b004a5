import { ApplicationContext, Logger, type Setup } from '@mini/core';
import fc from 'fast-check';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { runInNewContext } from 'node:vm';
import { describe, expect, it, vi } from 'vitest';
import { failure, recordingLogger, start } from '../support/context.js';
import { writeFiles } from '../support/disk.js';

const JWT = 'eyJhbGciOiJIUzI1NiJ9.eyJzdWIiOiJhZGEifQ.c2lnbmF0dXJl';

async function setupOf(properties = {}, beans: any[] = [class Nothing {}]) {
  let setup!: Setup;
  await start({ beans, properties, extensions: [{ name: 'probe', setUp: (given) => void (setup = given) }] });
  return setup;
}

/** A function that gives the fields of a record as a log would show them. */
async function masking(properties = {}) {
  const { masker } = await setupOf(properties);
  return (fields: object) => {
    const record = masker.record();
    for (const [name, value] of Object.entries(fields)) record.add(name, value);
    return JSON.parse(JSON.stringify(record.fields()));
  };
}

it('writes each number as JSON does', async () => {
  const mask = await masking();
  const thousandths = fc.integer({ min: -(2 ** 33), max: 2 ** 33 }).map((count) => count / 1000);
  const prices = fc.nat(5000).map((count) => count / 1000);
  const property = fc.property(fc.oneof(fc.double(), thousandths, prices), (value) => {
    expect(mask({ value })).toEqual(JSON.parse(JSON.stringify({ value })));
  });
  fc.assert(property, { seed: 1, numRuns: 1000, examples: [[0.001], [1.005], [2147483.647], [2147483.648], [1e-7]] });
});

describe('names', () => {
  it.each(
    `password PASSWORD_HASH passwd pwd dbPwd passphrase pass_phrase apiKey x-api-key API_KEY api.key privateKey
    credentials cookie Set-Cookie auth basicAuth X-Auth AUTH_HEADER oauth jwt userJWT JWTs accessToken clientSecret
    Authorization pass PASS pass2 dbPass dbpass SMTP_PASS mail.pass passHash pass_confirmation passcode pw newPw
    pw_hash psw pswd otp smsOtp OTP_CODE totp sessionId session_id JSESSIONID PHPSESSID sid connect.sid salt userSalt
    SALT_HEX accountKey AZURE_STORAGE_ACCOUNT_KEY signingKey signing_keys encryptionKey masterKey cardNumber
    creditCardNumber card_no ccNumber cvv CVC cvv2 cardCvc securityCode`.split(/\s+/),
  )('%s is a secret', async (name) => {
    expect((await masking())({ value: { [name]: 'hunter2' } })).toEqual({ value: { [name]: '***' } });
  });

  it.each([
    'author',
    'authorId',
    'AUTHOR',
    'authority',
    'compass',
    'key',
    'keyword',
    'passenger',
    'passed',
    'passes',
    'passport',
    'passRate',
    'passThrough',
    'bypass',
    'PROXY_BYPASS',
    'compassCode',
    'lowpass',
    'GIT_ASKPASS',
    'upward',
    'footprint',
    'notPaid',
    'httpWdth',
    'email',
    'secretary',
    ...`saltRounds basalt salted possessionId sessionIdleTimeout accountId accountKeywords accountSid cardId cardNote
      scorecardNumber number orderNumber`.split(/\s+/),
  ])('%s is not', async (name) => {
    expect((await masking())({ value: { [name]: 'plain' } })).toEqual({ value: { [name]: 'plain' } });
  });

  it('does not take a list of tags for a list of headers', async () => {
    const mask = await masking();
    const article = { title: 'Of dragons', tags: ['auth', 'dragons', 'cookies', 'baking', 'pass', 'fail'] };
    expect(mask({ article })).toEqual({ article });
    expect(mask({ list: ['auth', 'hunter2', 'password', 'swordfish'] }).list).toEqual([
      'auth',
      '***',
      'password',
      '***',
    ]);
  });

  it('counts in header lists and in name-value pairs', async () => {
    const mask = await masking();
    const value = [
      ['accept', 'text/html', 'Cookie', 'a=hunter1'],
      [['x-api-key', 'hunter2']],
      { name: 'Authorization', value: 'hunter3' },
      ['email', 'password', 'name'],
    ];
    expect(mask({ value }).value).toEqual([
      ['accept', 'text/html', 'Cookie', '***'],
      [['x-api-key', '***']],
      { name: 'Authorization', value: '***' },
      ['email', 'password', 'name'],
    ]);
  });

  it.each([
    [{ card: { number: '4242 4242 4242 4242' } }, { card: { number: '***' } }],
    [{ savedCards: [{ number: 4242424242424242 }] }, { savedCards: [{ number: '***' }] }],
    [
      { number: '4242424242424242', exp_month: 1 },
      { number: '***', exp_month: 1 },
    ],
    [
      new (class CreditCard {
        number = '4242424242424242';
      })(),
      { number: '***' },
    ],
    [{ creditCard: '4242-4242-4242-4242' }, { creditCard: '***' }],
    [{ session: { id: 'hunter2hunter2', user: { id: 'ada' } } }, { session: { id: '***', user: { id: 'ada' } } }],
    [
      new (class UserSession {
        id = 'hunter2hunter2';
      })(),
      { id: '***' },
    ],
    [{ session: 'hunter2hunter2hunter2' }, { session: '***' }],
    [
      { key: 'smtp.password', value: 'hunter2' },
      { key: 'smtp.password', value: '***' },
    ],
  ])('masks the secret part of %j', async (value, expected) => {
    expect((await masking())({ value }).value).toEqual(expected);
  });

  it.each([
    { id: '4242424242424242', cardId: '4242424242424242', parcel: { number: '4242424242424242' } },
    { card: { id: '4242424242424242', number: 12, issuer: { number: '4000056655665556' } } },
    { session: 'morning', sessions: [{ id: 7 }, { id: 'talk-1' }], lastSession: '2024-01-01T10:00:00.000Z' },
    { key: 'auth.issuer', value: 'shop' },
  ])('leaves %j', async (value) => {
    expect((await masking())({ value }).value).toEqual(value);
  });

  it.each([
    { jwtPayload: { role: 'Editor', apiKey: 'hunter2' } },
    { decodedToken: { role: 'Editor', apiKey: 'hunter2' } },
    { auth: { sub: '5', role: 'Editor', apiKey: 'hunter2' } },
  ])('leaves the claims in %j readable elsewhere, apart from their secrets', async (value) => {
    expect((await masking())({ value, note: 'Editor hunter2' }).note).toBe('Editor ***');
  });

  it.each([
    { passwordPayload: { text: 'hunter2' } },
    { credentials: { iss: 'shop', pin: 'hunter2' } },
    { tokenPayload: { raw: 'hunter2' } },
  ])('does not take the secret in %j for a claim', async (value) => {
    expect((await masking())({ value, note: 'hunter2' }).note).toBe('***');
  });

  it('takes more from logging.redact', async () => {
    const mask = await masking({ 'logging.redact': 'tax_number, user.iban,' });
    expect(mask({ a: { taxNumber: 1, IBAN: 'DE89', city: 'Ulm' }, b: '/pay?tax-number=4242&x=1' })).toEqual({
      a: { taxNumber: '***', IBAN: '***', city: 'Ulm' },
      b: '/pay?tax-number=***&x=1',
    });
  });
});

describe('shapes', () => {
  it.each([
    ['postgres://app:hunter2@db/shop', 'postgres://app:***@db/shop'],
    ['at postgres://app:a/b@c#d?e@db:5432/shop, twice', 'at postgres://app:***@db:5432/shop, twice'],
    ['postgres://app:123/4@db/shop', 'postgres://app:***@db/shop'],
    ['postgres://app:two words@db/shop', 'postgres://app:***@db/shop'],
    ['redis://:hunter2@a,redis://:hunter3@b', 'redis://:***@a,redis://:***@b'],
    ['smtp://ada@example.com:hunter2@mail', 'smtp://ada@example.com:***@mail'],
    ['https://ada:hunter2@host/find?mail=a@b.c', 'https://ada:***@host/find?mail=a@b.c'],
    [`got ${JWT}!`, 'got ***!'],
    ['sent Bearer abc.def-1 to it', 'sent Bearer *** to it'],
    ['sent Basic YWRhOmh1bnRlcjI=', 'sent Basic ***'],
    ['a -----BEGIN RSA PRIVATE KEY-----\nMIIE\n-----END RSA PRIVATE KEY----- b', 'a *** b'],
    ['params: ada,$2b$10$N9qo8uLOickgx2ZMRZoMyeIjZAgcfl7p92ldGxad68LJZdL17lhWy', 'params: ada,***'],
    ['{"user":"ada","password":"a\\"b","n":1}', '{"user":"ada","password":"***","n":1}'],
    ['{ "token" : 12345, "n": 1}', '{ "token" : ***, "n": 1}'],
    ['{"auth":{"a":"}","b":[1]},"n":1}', '{"auth":{***},"n":1}'],
    [JSON.stringify(JSON.stringify({ pwd: 'a"b\\', n: 1 })), '"{\\"pwd\\":\\"***\\",\\"n\\":1}"'],
    ['["accept","*","x-api-key","hunter2"]', '["accept","*","x-api-key","***"]'],
    ['/in?user=ada&access_token=a%2Fb&next=1', '/in?user=ada&access_token=***&next=1'],
    ['user%5Bpassword%5D=hunter2&a=1', 'user%5Bpassword%5D=***&a=1'],
    ['/in?user=ada&pass=hunter2&bypass=cache', '/in?user=ada&pass=***&bypass=cache'],
    ['Server=db;Pwd=hunter2;Database=shop', 'Server=db;Pwd=***;Database=shop'],
    ['GET / HTTP/1.1\r\nCookie: a=1; b=2\r\nHost: x', 'GET / HTTP/1.1\r\nCookie: ***\r\nHost: x'],
    ["{ user: 'ada', password: 'hunter 2' }", "{ user: 'ada', password: '***' }"],
    ["set password = 'it''s' where id = 1", "set password = '***' where id = 1"],
    ['Key (token)=(hunter2) already exists.', 'Key (token)=(***) already exists.'],
    ['<user>ada</user><password>hunter2</password>', '<user>ada</user><password>***</password>'],
  ])('masks %s', async (text, expected) => {
    expect((await masking())({ text }).text).toBe(expected);
  });

  it.each([
    'ada@example.com',
    'https://example.com:8443/users/@ada?mail=ada@example.com',
    'postgres://db:5432/shop?user=ada@server',
    'ssh://git@example.com/shop.git',
    'http://[::1]:80/a@b',
    '{"url":"http://host:80","mail":"ada@example.com"}',
    '{"author":"ada","token":null,"keyword":"tea"}',
    'the bearer of bad news, on the Basic subscription',
    'Bearer token is missing',
    'TokenExpiredError: jwt expired\n    at verify (/app/auth.js:10:5)',
    'Invalid token: expired',
    'http://auth-service:8080/login',
    'insert into "users" ("password", "email") values ($1, $2)',
    'update users set "password" = $1, token=? where id = 1',
    'usage: login --token <token> now',
    '2026-01-02T03:04:05.000Z',
  ])('leaves %s', async (text) => {
    expect((await masking())({ text }).text).toBe(text);
  });

  it('masks a secret that the cut goes through', async () => {
    const mask = await masking();
    for (const secret of [`db://a:${'hunter'.repeat(9)}@b`, `db://a:${'hunter'.repeat(900)}@b`, 'hunter'.repeat(900)]) {
      const fields = mask({ text: `${'x'.repeat(980)} ${secret}`, user: { token: 'hunter'.repeat(900) } });
      expect(fields.text).toMatch(/\*\*\*… \(\d+ characters\)$/);
      expect(fields.text).not.toContain('hunter');
    }
  });

  it('masks keys that are data', async () => {
    const value = [new Map([[JWT, 1]]), { 'db://a:hunter2@b': 1 }, JSON.parse('{"__proto__":1}')];
    expect((await masking())({ value }).value).toEqual([
      { '***': 1 },
      { 'db://a:***@b': 1 },
      JSON.parse('{"__proto__":1}'),
    ]);
  });

  // Were any of these quadratic, it would take minutes and the test would time out.
  it.each([
    'a',
    'eyJ',
    '://a:',
    'a://b:c@',
    'token=',
    'token:{',
    'token="\\',
    '\\',
    ' ',
    'Bearer ',
    '<token>',
    '$2b$',
    "'a-token', ",
    'token: a1',
  ])('gets through half a megabyte of %j', async (piece) => {
    const { masker } = await setupOf();
    expect(masker.text(`${piece.repeat(500_000 / piece.length)}\n"\n pwd=hunter2`)).not.toContain('hunter2');
  });
});

describe('repeats', () => {
  const secret = `it's "a/b\\c" &é`;

  it.each([
    secret,
    JSON.stringify(secret),
    JSON.stringify(JSON.stringify(secret)),
    encodeURIComponent(secret),
    new URLSearchParams({ q: secret }).toString(),
    secret.replaceAll("'", "''"),
    inspect(secret),
  ])('finds a masked value written as %s', async (written) => {
    const fields = (await masking())({ err: new Error(`refused: ${written}`), args: [{ password: secret }] });
    expect(fields.err.message).toMatch(/^refused: (q=)?[\\"`]*\*\*\*[\\"`]*$/);
  });

  it('finds the parts of a masked value, and what a shape has masked', async () => {
    const args = [{ authorization: 'Bearer hunter1', auth: { pin: 90210 } }, 'db://a:hunter%402@b'];
    const err = Object.assign(new Error('hunter1 hunter@2 90210'), { params: [90210, 12345] });
    expect((await masking())({ args, err }).err).toMatchObject({ message: '*** *** ***', params: ['***', 12345] });
  });

  it('finds a short one only as a word', async () => {
    expect((await masking())({ a: { pwd: 'test' }, b: 'the latest test' }).b).toBe('the latest ***');
  });

  it('remembers them for the later records of the same error', async () => {
    const mask = await masking();
    const cause = new Error('failed with hunter2');
    mask({ args: { passwordHash: 'hunter2' }, err: cause });
    expect(JSON.stringify(mask({ err: new Error(cause.message, { cause }) }))).not.toContain('hunter2');
  });

  it("finds the configuration's secrets in an error, and not its ordinary values", async () => {
    const mask = await masking({ 'db.pwd': 'hunter2', 'jwt.key': 'hunter3', 'auth.issuer': 'shop', 'token.on': true });
    expect(mask({ err: new Error('hunter2 hunter3 shop true') }).err.message).toBe('*** *** shop true');
    expect((await masking({ 'files.signing.key': 'hunter4' }))({ err: new Error('hunter4') }).err.message).toBe('***');
  });
});

describe('errors', () => {
  it('keep their name and code, and so do their causes, however large the rest is', async () => {
    let err: any = new AggregateError([Object.assign(new Error('first'), { code: 'FIRST' })]);
    for (let n = 0; n < 9; n++) {
      err = Object.assign(new Error('x'.repeat(5000), { cause: err }), { code: `C${n}`, body: 'y'.repeat(5000) });
    }
    const copy = (await masking())({ err, other: new DOMException('late', 'TimeoutError') });
    expect(JSON.stringify(copy).match(/C\d|FIRST/g)).toEqual([...'876543210'].map((n) => `C${n}`).concat('FIRST'));
    expect(copy.err.stack).toContain('masking.test.ts');
    expect(copy.other).toMatchObject({ type: 'DOMException', name: 'TimeoutError', message: 'late' });
  });

  it('are told even when they come from another realm', async () => {
    const err = runInNewContext('new RangeError("far")');
    expect((await masking())({ err }).err).toMatchObject({ type: 'RangeError', message: 'far' });
  });
});

it('lists the keys of a huge object once', async () => {
  const mask = await masking();
  const ownKeys = vi.fn(Reflect.ownKeys);
  const huge = new Proxy(Object.fromEntries(Array.from({ length: 20_000 }, (_, n) => [`k${n}`, n])), { ownKeys });
  expect(mask({ huge }).huge).toMatchObject({ k0: 0, '…': '20000 keys' });
  expect(mask({ huge }).huge).toBe('[Object: 20000 keys when first logged]');
  expect(ownKeys).toHaveBeenCalledTimes(1);
});

describe('any value', () => {
  const secrets = fc.string({ maxLength: 20 }).map((text) => `hunter${text}2`);
  const names = fc.constantFrom('password', 'api_key', 'X-Auth-Token', 'Cookie', 'privateKey', 'JWT');
  const plantings = fc.constantFrom<(name: string, secret: string) => unknown>(
    (name, secret) => ({ [name]: secret }),
    (name, secret) => ({ [name]: { inner: [secret] } }),
    (name, secret) => new Map([[name, secret]]),
    (name, secret) => ['accept', '*', name, secret],
    (name, secret) => JSON.stringify({ a: 1, [name]: secret }),
    (name, secret) => JSON.stringify({ body: JSON.stringify({ [name]: secret }) }),
    (name, secret) => inspect({ [name]: secret }),
    (name, secret) => `/path?${new URLSearchParams({ a: '1', [name]: secret }).toString()}`,
    (_, secret) => `postgres://app:${encodeURIComponent(secret)}@db/shop`,
    (name, secret) => Object.assign(new Error(`refused ${JSON.stringify(secret)}`), { [name]: secret }),
  );
  const wrappers = fc.constantFrom<(inner: unknown, other: unknown) => unknown>(
    (inner, other) => ({ other, inner }),
    (inner, other) => [other, inner, 1],
    (inner) => new Set([inner]),
    (inner) => new Map([['inner', inner]]),
    (inner) => new Error('outer', { cause: inner }),
    (inner) => ({ toJSON: () => inner }),
  );

  it('never shows a secret that is planted at any depth', async () => {
    const mask = await masking();
    const layers = fc.array(fc.tuple(wrappers, fc.jsonValue({ maxDepth: 2 })), { maxLength: 9 });
    const property = fc.property(secrets, names, plantings, layers, (secret, name, plant, around) => {
      const value = around.reduce((inner, [wrap, other]) => wrap(inner, other), plant(name, secret));
      expect(JSON.stringify(mask({ value }))).not.toContain('hunter');
    });
    fc.assert(property, { seed: 11, numRuns: 1000 });
  });

  it('keeps ordinary data as it is', async () => {
    const mask = await masking();
    const leaf = fc.oneof(
      fc.integer(),
      fc.boolean(),
      fc.emailAddress(),
      fc.lorem(),
      fc.uuid(),
      fc.date({ noInvalidDate: true }),
    );
    const key = fc.constantFrom('author', 'authority', 'compass', 'key', 'keyword', 'id', 'value');
    const data = fc.dictionary(key, fc.oneof(leaf, fc.array(fc.dictionary(key, leaf), { maxLength: 3 })));
    const property = fc.property(data, (value) => {
      expect(mask({ value, json: JSON.stringify(value).slice(0, 900) })).toEqual({
        value: JSON.parse(JSON.stringify(value)),
        json: JSON.stringify(value).slice(0, 900),
      });
    });
    fc.assert(property, { seed: 11, numRuns: 200 });
  });
});

describe('where it is used', () => {
  const upstream = () =>
    Object.assign(new Error('db://a:hunter1@b refused'), { config: { headers: { Authorization: 'hunter2' } } });

  it('masks errors given to the default logger, and leaves its other fields whole', async () => {
    const file = join(writeFiles({}), 'log');
    const logger = (await start({ beans: [class A {}], properties: { 'logging.file': file } })).getBean(Logger);
    const long = Array.from({ length: 100 }, (_, n) => n);
    logger.error(upstream());
    logger.error({ err: upstream(), long, password: 'hunter3' }, 'failed: %s', upstream().message);
    logger.error({ error: upstream(), job: { failures: [upstream()] } });
    logger.error('failed: %o', upstream());
    logger.error({ err: { ...upstream() } });
    logger.child({ err: upstream() }).error('bound');
    logger.child({ job: 1 }).error(Object.freeze(upstream()));
    const log = readFileSync(file, 'utf8');
    const records = log
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(log).not.toContain('hunter');
    expect(records).toHaveLength(7);
    expect(records[0]).toMatchObject({ msg: 'db://a:***@b refused', err: { type: 'Error' } });
    expect(records[1]).toMatchObject({ msg: 'failed: db://a:***@b refused', long });
  });

  it("masks what the framework writes to an application's own logger, which keeps the causes", async () => {
    const { records, bean } = recordingLogger();
    const logger = (await setupOf({}, [bean])).logger();
    const cause = Object.assign(upstream(), { code: 'INNER' });
    logger.child({ job: 1 }).warn({ err: new TypeError('outer', { cause }), path: `/reset/${JWT}` }, 'sent hunter2');
    expect(records).toMatchObject([
      {
        job: 1,
        path: '/reset/***',
        msg: 'sent ***',
        err: { type: 'TypeError', message: 'outer', cause: { code: 'INNER', message: 'db://a:***@b refused' } },
      },
    ]);
  });

  it.each(['hunter#1', 'hunter/2', 'x#@hunter3', 'a hunter4'])(
    'keeps the password %s of a URL that cannot be parsed out of a start-up report',
    async (password) => {
      const error = await failure({
        beans: [{ provide: 'db', factory: () => new URL(`postgres://app:${password}@db.invalid:x/shop`) }],
      });
      expect(inspect(error, { depth: 9 })).not.toContain('hunter');
      expect(error.cause).toMatchObject({ code: 'ERR_INVALID_URL' });
    },
  );

  it('keeps a secret deep in a cause out of a start-up report', async () => {
    const factory = () => Promise.reject(new Error('no', { cause: { response: upstream().config } }));
    const error = await ApplicationContext.create({ beans: [{ provide: 'api', factory }] }).catch((each) => each);
    expect(inspect(error, { depth: 9 })).not.toContain('hunter');
  });
});
