import '@mini/aop';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { failure, recordingLogger, start } from '../support/context.js';
import { service, writeFiles } from '../support/disk.js';

afterEach(() => void vi.unstubAllEnvs());

async function warnings(files, options = {}) {
  const { records, bean } = recordingLogger();
  const root = writeFiles(typeof files === 'string' ? { 'application.properties': files } : files);
  await start({ root, beans: [bean], ...options });
  return records.map(({ msg }) => msg);
}

const one = (pattern) => [expect.stringMatching(pattern)];

describe("a framework key's value", () => {
  it.each([
    ['profiles.active=prod # live', /comment/],
    ['profiles.active=prod // live', /comment/],
    ['profiles.active="prod"', /Quotes/],
    [`profiles.active=eu, 'prod'`, /Quotes/],
    ['scan.exclude=“old”', /Quotes/],
    ['scan.exclude=${old}\nold="old"', /Quotes/],
  ])('%j gets a warning with its line', async (text, cause) => {
    const found = await warnings(text);
    expect([found, found]).toEqual([one(/^application.properties:1, /), one(cause)]);
  });

  it('gets one for the quotes that an env file leaves in a variable', async () => {
    vi.stubEnv('PROFILES_ACTIVE', '"prod"');
    expect(await warnings('')).toEqual(one(/PROFILES_ACTIVE.*Quotes/));
  });

  it("leaves the application's own values alone", async () => {
    expect(await warnings('motto="go" # now\ncolour=#fff')).toEqual([]);
  });
});

describe('a key', () => {
  it('gets a warning where a slip in its prefix leaves an aspect undeclared', async () => {
    const found = await warnings('aspects.log.pointcut=bean(*)\naspects.ratio=2');
    expect(found).toEqual(one(/declares no aspect.*start with aspect\.log\./s));
  });

  it.each([
    ['limit=1\n\nlimit=2', /properties:1, limit: It has no effect.*properties:3/],
    ['profiles.active=a\nProfiles.Active=b', /properties:1, .*no effect.*properties:2/],
    ['profiles.active=a\nprofiles.active[0]=b', /properties:1, .*no effect.*properties:2/],
    ['package=shop', /Its key is scanPackage/],
    ['templateRoot=layouts', /Its key is web.view.prefix/],
    ['spring.profiles.active=prod', /Its key is profiles.active/],
    ['spring.config.activate.on-profile=prod', /always apply/],
    ['config.activate.on-profile=prod', /always apply/],
    ['spring.profiles=prod', /always apply/],
    ['spring.config.activate.on-cloud-platform=kubernetes', /always apply/],
    ['spring.config.import=optional:more.properties', /spring.config.import.*the option "config"/],
    ['spring.config.additional-location=conf/', /the option "config"/],
    ['spring.profiles.include[0]=eu', /spring.profiles.include.*profiles.active/],
    ['profiles.default=dev', /profiles.default.*profiles.active/],
    ['spring.profiles.group.prod=eu,db', /spring.profiles.group.*profiles.active/],
    ['context.close-timout=5s', /Did you mean "context.close-timeout"/],
    ['scan.excludes=old', /Did you mean "scan.exclude"/],
  ])('in %j gets a warning', async (text, message) => {
    expect(await warnings(text)).toEqual(one(message));
  });

  it("of Spring's gets one as a variable too, unless ours is set", async () => {
    vi.stubEnv('SPRING_PROFILES_ACTIVE', 'prod');
    vi.stubEnv('PACKAGE', 'unrelated');
    expect(await warnings('')).toEqual(one(/SPRING_PROFILES_ACTIVE.*profiles.active/));
    expect(await warnings('profiles.active=prod')).toEqual([]);
    expect(await warnings('profiles.active=dev')).toEqual(one(/SPRING_PROFILES_ACTIVE/));
    expect(await warnings('profiles.active=${spring.profiles.active}')).toEqual([]);
  });

  it('gets one for a condition of a YAML document that is not a profile', async () => {
    const files = { 'app.yml': 'a: 1\n---\nspring.config.activate.on-cloud-platform: kubernetes\na: 2' };
    expect(await warnings(files, { config: 'app.yml' })).toEqual(one(/app.yml:3, .*on-cloud-platform.*always apply/));
  });

  it.each([
    ['ASPECT_LOG_LEVLE', one(/ASPECT_LOG_LEVLE.*Did you mean "level"/)],
    ['ASPECT_LOG_VERBOSE', one(/ASPECT_LOG_VERBOSE.*Its keys are/)],
    ['LOGGING_LEVLE', one(/LOGGING_LEVLE.*Did you mean "level"/)],
    ['ASPECT_LOG_ERROR_LEVEL', []],
    ['ASPECT_LOG_REDACT_0', []],
    ['ASPECT_LOG_SLOW_LEVEL', []],
    ['ASPECT_RATIO', []],
    ['LOGGING_DRIVER', []],
    ['LOGGING_FILES', []],
  ])('in the variable %s is checked', async (name, expected) => {
    vi.stubEnv(name, 'info');
    const aspects = ['log', 'log-slow'].map((each) => `aspect.${each}.pointcut=bean(a)\naspect.${each}.use=logging`);
    const { records, bean } = recordingLogger();
    const root = writeFiles({ 'application.properties': aspects.join('\n') });
    await start({
      root,
      beans: [
        bean,
        class A {
          run() {}
        },
      ],
      extensions: [
        { name: 'x', setUp: ({ settings }) => void settings.checkKeys('logging', ['level', 'file'], 'warn') },
      ],
    });
    expect(records.map(({ msg }) => msg)).toEqual(expected);
  });

  it("may be set again by a profile's file, but the profiles may not", async () => {
    const files = {
      'application.properties': 'a=1\nprofiles.active=x',
      'application-x.properties': 'a=2\nprofiles.active=y',
    };
    expect(await warnings(files)).toEqual(one(/application-x.properties:2, .*have been chosen/));
  });
});

describe('a single backslash', () => {
  it.each(['C:\\temp\\new', 'D:\\\\data\\\nb=1', '.\\temp', 'logs\\app.log', '\\\\nas\\reports', 'x,C:\\temp', '\\d+'])(
    'in %j gets a warning',
    async (value) => expect(await warnings(`a=${value}`)).toEqual(one(/properties:1, a: A single backslash/)),
  );

  it.each([
    'C:\\\\temp\\\\new',
    'C\\:\\\\temp',
    'one\\ntwo\\t\\u00e9',
    'C:\\\\a,\\\n  C:\\\\b',
    'http\\://h',
    'long\\\n  er',
  ])('in %j is meant', async (value) => expect(await warnings(`a=${value}`)).toEqual([]));
});

describe('a file that is not read', () => {
  it.each([
    'Application.properties',
    'application.properties.txt',
    'application.properties.properties',
    'application.propertes',
    'aplication.properties',
    'application.props',
  ])('is named if it is called %s', async (name) =>
    expect(await warnings({ [name]: '' })).toEqual([
      `${name}: The file is not read. Rename it to application.properties.`,
    ]),
  );

  it.each(['application_prod.properties', 'application.prod.properties', 'application-Prod.properties'])(
    'is named if it is called %s, and that profile is active',
    async (name) =>
      expect(await warnings({ [name]: '' }, { profiles: 'prod' })).toEqual(
        one(/Rename it to application-prod.properties/),
      ),
  );

  it.each(['application.yml', 'application.yaml'])('is %s, unless config names it', async (name) => {
    const advice = one(new RegExp(`^${name}: .*config: '${name}'`));
    expect(await warnings({ [name]: 'a: 1' })).toEqual(advice);
    expect(await warnings({ [name]: 'a: 1', 'application.properties': '' })).toEqual(advice);
    expect(await warnings({ [name]: 'a: 1' }, { config: name })).toEqual([]);
  });

  it('is left alone if it is a sample, or for another profile', async () => {
    const names = [
      'application.properties.example',
      'application-a.properties',
      'application-prod2.properties',
      'application.ts',
      'application.xml',
    ];
    expect(await warnings(Object.fromEntries(names.map((name) => [name, ''])), { profiles: 'prod' })).toEqual([]);
  });
});

describe('scan.exclude', () => {
  const files = { 'shop/a.js': service('A'), 'shop/old/b.js': service('B'), 'shop/old/keep.js': service('Keep') };

  async function scanned(exclude) {
    let names;
    const setUp = ({ beans }) => void (names = beans.filter((bean) => bean.madeBy === 'class').map(({ name }) => name));
    const properties = { scanPackage: 'shop', 'scan.exclude': exclude };
    const found = await warnings(files, { properties, extensions: [{ name: 'list', setUp }] });
    return [names, found];
  }

  it('takes a file back with !', async () => {
    expect(await scanned('shop/old, !shop/old/keep.js')).toEqual([['a', 'keep'], []]);
  });

  it('says what a leading ! does', async () => {
    expect(await scanned('!shop/old')).toEqual([['b', 'keep'], one(/everything that it does not name is excluded/)]);
  });

  it.each([
    ['shop.old', 'shop/old'],
    ['shop\\old', 'shop/old'],
    ['src/shop/old', 'shop/old'],
    ['**/b.ts', '**/b.js'],
  ])('corrects %s', async (written, meant) => {
    expect(await scanned(written)).toEqual([['a', 'b', 'keep'], [expect.stringContaining(`Did you mean "${meant}"`)]]);
  });
});

it('reports each of many faults, and looks for near misses only for the first', async () => {
  const entries = Array.from({ length: 3000 }, (_, n) => [`app.key${n}`, `\${app.kez${n}}`]);
  const { problems } = await failure({ properties: Object.fromEntries(entries) });
  expect(problems).toHaveLength(3000);
  expect(problems[0]!.remedy).toContain('Did you mean "app.key0"');
  expect(problems.at(-1)!.remedy).not.toContain('Did you mean');
});

describe('a YAML value', () => {
  const yaml = (text) => warnings({ 'application.yml': text }, { config: 'application.yml' });

  it.each([
    ['folder: "C:\\temp\\new"', /backslashes/],
    ['folder: ".\\resources"', /backslashes/],
    ['colour: #fff', /is empty/],
    ['colour: #fff\nsize: 1', /is empty/],
    ['password: &abc\nsize: 1', /is empty/],
  ])('gets a warning for %j', async (text, cause) => {
    const found = await yaml(text);
    expect([found, found]).toEqual([one(/^application.yml:1, /), one(cause)]);
  });

  it.each(['a: "C:\\\\temp"', 'a: "one\\ttwo"', 'a: # set later', 'a: 1 #one', 'a: #group\n  b: 1', 'a:\n#b:1\nc: 1'])(
    'gets none for %j',
    async (text) => expect(await yaml(text)).toEqual([]),
  );

  it('is told to be quoted where it is a placeholder in brackets', async () => {
    const root = writeFiles({ 'application.yml': 'hosts: [${HOST:a}, b]' });
    expect((await failure({ root, config: 'application.yml' })).message).toMatch(/placeholder in quotes/);
  });
});

describe('the options', () => {
  it('get a warning for a file in a format that is not read', async () => {
    expect(await warnings({ 'a.json': '{ "a": 1 }' }, { config: 'a.json' })).toEqual(one(/^a.json: .*not supported/));
  });

  it('get a warning for nested properties', async () => {
    expect(await warnings('', { properties: { mail: { port: 1 }, hosts: ['a'] } })).toEqual(one(/'mail.port'/));
  });

  it('are refused where "config" is no path', async () => {
    expect((await failure({ config: new URL('file:///a.properties') as never })).message).toMatch(/fileURLToPath/);
  });
});

it('refuses a close-timeout of zero, which would cut every hook short', async () => {
  expect((await failure({ properties: { 'context.close-timeout': 0 } })).message).toMatch(/above zero/);
});
