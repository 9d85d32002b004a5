import '@mini/aop';
import { ConfigurationProperties, Value } from '@mini/core';
import fc from 'fast-check';
import { inspect } from 'node:util';
import { describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { failure, recordingLogger, start } from '../support/context.js';
import { service, writeFiles } from '../support/disk.js';

const withYaml = (content, others = {}) => ({
  root: writeFiles({ 'application.yml': content, ...others }),
  config: 'application.yml',
  beans: [recordingLogger().bean],
});

async function read(content, keys, options = {}) {
  const { environment } = await start({ ...withYaml(content), ...options });
  return keys.map((key) => environment.get(key));
}

describe('values', () => {
  it('turns nesting into dotted keys, and lists into numbers', async () => {
    const text = 'db:\n  url: x # comment\n  pool.size: 3\n  servers:\n    - host: a\n    - {host: b, tags: [t]}';
    const keys = ['db.url', 'db.pool.size', 'db.servers[0].host', 'db.servers[1].tags[0]'];
    expect(await read(text, keys)).toEqual(['x', '3', 'a', 't']);
  });

  it.each([
    ['007', '007'],
    ['1.10', '1.10'],
    ['no', 'no'],
    ['9007199254740993', '9007199254740993'],
    ['2024-02-29', '2024-02-29'],
    ['C:\\temp\\new', 'C:\\temp\\new'],
    ['"a # b"', 'a # b'],
    ['"null"', 'null'],
    ['~', ''],
    ['', ''],
    ['!!str 5', '5'],
    ['|\n  one\n  two\n', 'one\ntwo\n'],
    ['${b:none}/${c:none}\nb: x', 'x/none'],
  ])('reads %j as %j', async (written, value) => {
    expect(await read(`a: ${written}`, ['a'])).toEqual([value]);
  });

  it('reads back any tree that the yaml package writes', async () => {
    const text = fc.string().filter((each) => !each.includes('${'));
    const group = (values) => fc.dictionary(fc.stringMatching(/^k[a-z]{1,4}$/), values, { minKeys: 1, maxKeys: 3 });
    const { tree } = fc.letrec((tie) => ({
      tree: group(
        fc.oneof(
          { maxDepth: 3 },
          text,
          tie('tree'),
          fc.array(fc.oneof(text, tie('tree')), { minLength: 1, maxLength: 2 }),
        ),
      ),
    }));
    const flatten = (node, key) => {
      if (typeof node === 'string') return [[key, node]];
      if (Array.isArray(node)) return node.flatMap((item, index) => flatten(item, `${key}[${index}]`));
      return Object.entries(node).flatMap(([name, child]) => flatten(child, `${key}.${name}`));
    };
    await fc.assert(
      fc.asyncProperty(tree, async (app) => {
        const entries = flatten(app, 'app');
        const keys = entries.map(([key]) => key);
        expect(await read(stringify({ app }), keys)).toEqual(entries.map(([, value]) => value));
      }),
      { seed: 5, numRuns: 40 },
    );
  });

  it('follows aliases, and lets a map beat what it merges', async () => {
    const text = 'x: &x {a: 1, b: {c: 1}}\ny: &y {a: 2, d: 2}\nz:\n  b: {e: 3}\n  <<: [*x, *y]\ncopy: *x';
    expect(await read(text, ['z.a', 'z.b.c', 'z.b.e', 'z.d', 'copy.b.c'])).toEqual(['1', undefined, '3', '2', '1']);
  });

  const CLEAN = 'a:\n  b: é€\n';

  it.each([
    ['a byte-order mark', `\uFEFF${CLEAN}`],
    ['Windows line ends', CLEAN.replaceAll('\n', '\r\n')],
    ['UTF-16', Buffer.from(`\uFEFF${CLEAN}`, 'utf16le')],
    ['document marks', `%YAML 1.2\n---\n${CLEAN}...\n`],
    ['an empty last document', `${CLEAN}---\n# nothing\n`],
  ])('reads a file with %s', async (_, content) => {
    expect(await read(content, ['a.b'])).toEqual(['é€']);
  });

  it.each(['', '# nothing yet\n'])('takes the empty file %j', async (content) => {
    expect(await read(content, ['a'])).toEqual([undefined]);
  });
});

describe('lists', () => {
  it("serve the framework's keys", async () => {
    const { records, bean } = recordingLogger();
    const text =
      'scanPackage: [a, b]\naspect:\n  log:\n    pointcut: within(A)\n    use: logging\n    redact:\n      - iban';
    const files = { 'a/a.js': service('A', 'find() { return { iban: "XX00" }; }'), 'b/b.js': service('B') };
    const context = await start({ ...withYaml(text, files), beans: [bean] });
    context.getBean<any>('a').find();
    expect(context.getBean<object>('b').constructor.name).toBe('B');
    expect(records).toMatchObject([{ result: { iban: expect.not.stringContaining('XX00') } }]);
  });

  it('keep an item with a comma whole, and are replaced whole by a profile', async () => {
    @ConfigurationProperties('app')
    class App {
      names = [''];
      servers = [{ port: 1 }];
      pool = { size: 1 };
      labels = {};
    }
    const text = 'app:\n  names: [a, b, "${UNSET}"]\n  servers: []\n  pool:\n  labels:\n    "[x.y]": z';
    const options = withYaml(text, { 'application-eu.yml': 'app.names: ["Doe, J"]' });
    const names = { provide: 'names', factory: (list) => list, inject: [Value('${app.names}', Array)] };
    const context = await start({ ...options, beans: [App, names], profiles: 'eu' });
    expect({ ...context.getBean(App) }).toEqual({
      names: ['Doe, J'],
      servers: [],
      pool: { size: 1 },
      labels: { 'x.y': 'z' },
    });
    expect([context.getBean('names'), context.environment.get('app.names', Array)]).toEqual([['Doe, J'], ['Doe, J']]);
  });
});

describe('profiles', () => {
  const text = `profiles.active: [dev]
a: base
---
config.activate.on-profile: dev
a: dev
---
spring:
  config.activate.on-profile: [test, prod & eu]
a: other`;

  it.each([
    [undefined, 'dev'],
    ['prod', 'base'],
    ['prod,eu', 'other'],
    ['test', 'other'],
  ])('%s chooses the documents that give %s', async (profiles, value) => {
    expect(await read(text, ['a'], { profiles })).toEqual([value]);
  });

  it('refuses a malformed expression', async () => {
    expect((await failure(withYaml('config.activate.on-profile: a & b | c'))).problems).toMatchObject([
      { code: 'INVALID_VALUE', place: 'application.yml:1, config.activate.on-profile' },
    ]);
  });
});

describe('faults', () => {
  const doubling = Array.from({ length: 60 }, (_, n) => `k${n + 1}: &k${n + 1} [*k${n}, *k${n}]`).join('\n');
  const merging = Array.from({ length: 60 }, (_, n) => `k${n + 1}: &k${n + 1} {<<: [*k${n}, *k${n}]}`).join('\n');

  it.each([
    ['a tab', 'a:\n\tb: hunter2', /yml:2\s.*Tabs/],
    ['bad indentation', 'a:\n  b: 1\n c: hunter2', /yml:3/],
    ['an unquoted @', 'a: 1\nb: @hunter2', /yml:2.*single quotes/s],
    ['an unquoted *', 'a: *hunter2', /yml:1, a.*alias/s],
    ['an unquoted !', 'a: !hunter2', /yml:1.*single quotes/s],
    ['a template that was not filled', 'a: {{ hunter2 }}', /yml:1, a\s+A key must be text/],
    ['a repeated key', 'a:\n  b: 1\na:\n  c: 2', /yml:3, a.*first is at application.yml:1/s],
    ['properties syntax', 'password=hunter2', /holds no keys/],
    ['a no-break space', 'a:\n\u00a0\u00a0b: 1', /yml:2.*no-break space/s],
    ['a no-break space after a colon', 'a:\n  b:\u00a0hunter2\n  c: 1', /yml:2.*no-break space/s],
    ['a merge of text', 'a:\n  <<: hunter2', /only merge a map/],
    ['an alias inside its anchor', 'a: &a\n  b: *a', /nested more than 100 deep/],
    ['aliases that double', `k0: &k0 x\n${doubling}`, /more than 1 MiB/],
    ['merges that double', `k0: &k0 {}\n${merging}`, /more than 1 MiB/],
    ['very deep nesting', `a: ${'['.repeat(5000)}${']'.repeat(5000)}`, /yml:1/],
  ])('names %s, and quotes no value', async (_, text, message) => {
    const error = await failure(withYaml(text));
    expect(error.problems).toMatchObject([{ code: 'YAML_SYNTAX' }]);
    expect(error.message).toMatch(message);
    expect(inspect(error)).not.toContain('hunter2');
  });

  it('gives the line of a bad value', async () => {
    const error = await failure(withYaml('# first\ncontext:\n  close-timeout: soon\nhosts:\n  - a\n  - ${NOPE}'));
    expect(error.problems.map(({ place }) => place)).toEqual([
      'application.yml:3, context.close-timeout',
      'application.yml:6, hosts[1]',
    ]);
  });

  it.each([
    ['server:\n  port:8080', /yml:1, server: The lines under this key are read as one text/],
    ['a.b: 1\na:\n  b: 2', /yml:1, a.b: It has no effect.*yml:3/],
  ])('warns of %j', async (text, message) => {
    const { records, bean } = recordingLogger();
    await start({ ...withYaml(text), beans: [bean, class A {}] });
    expect(records).toMatchObject([{ code: 'IGNORED_SETTING', msg: expect.stringMatching(message) }]);
  });
});
