import { readdirSync, readFileSync, statSync } from 'node:fs';
import { SourceMap } from 'node:module';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { transformSync } from 'esbuild';
import fc from 'fast-check';
import { parseSync } from 'oxc-parser';
import { describe, expect, it } from 'vitest';
import { markSource } from '../../../packages/aop/src/marking/mark-source.js';
import { ON_MARKED, withoutMarks } from '../../../packages/aop/src/marking/module-table.js';
import { repository } from '../../support/disk.js';

const LINE_BREAK = /\r\n|[\n\r\u2028\u2029]/;

it('marks thousands of real files, each of which still parses and has every line where it was', () => {
  const root = join(repository, 'node_modules');
  const scripts = readdirSync(root, { recursive: true, encoding: 'utf8' })
    .filter((path) => /(?<!\.d)\.[cm]?[jt]s$/.test(path) && !path.startsWith('@mini'))
    .filter((path) => statSync(join(root, path)).isFile() && statSync(join(root, path)).size < 100_000)
    .sort();
  const step = Math.floor(scripts.length / 4000);
  const faults: string[] = [];
  let marked = 0;
  for (const [index, path] of scripts.filter((_, at) => at % step === 0).entries()) {
    const source = readFileSync(join(root, path), 'utf8').replace(/\/\/# sourceMappingURL=data:.*/, '');
    const parse = (text) =>
      ['module', 'commonjs'].map(
        (type: any) => parseSync(path, text, { sourceType: type, showSemanticErrors: true }).errors.length === 0,
      );
    const parses = parse(source);
    if (!parses.includes(true)) continue;
    const { code } = markSource(source, { path, isBundled: index % 2 === 0 });
    const restored = code.split(LINE_BREAK).map(withoutMarks);
    if (parse(code).some((isValid, type) => parses[type] && !isValid)) faults.push(`${path} no longer parses`);
    if (!source.split(LINE_BREAK).every((line, at) => line === restored[at])) faults.push(`${path} has moved a line`);
    if (code.includes('__mini("function"')) marked++;
  }
  expect(faults).toEqual([]);
  expect(marked).toBeGreaterThan(2000);
}, 120_000);

describe('any mix of the forms', () => {
  const literal = fc.constantFrom(
    '(a) => a',
    '(a) => { return a }',
    'function (a, b = 1) { return a }',
    'function self(a) { return self && a }',
    '((a) => a)',
    'pass((a) => { return a })',
    '(a) => [{ b() {} }] && a',
  );
  /** Inside a function, the argument of a call is a callback. */
  const inFactory = (value) => value.replace('pass', '');
  /** Each form defines a function with a given name, and gives the expression that reads it. */
  const FORMS = [
    (name, value) => [`const ${name} = ${value}`, name],
    (name, value) => [`let ${name}; ${name} = ${value}`, name],
    (name) => [`function ${name}(a) { return a }`, name],
    (name, value) => [`exports.${name} = ${value}`, `exports.${name}`],
    (name, value) => [`const ${name} = { 'é\\u2028"': ${value}, }`, `${name}['é\\u2028"']`],
    (name) => [`const ${name} = Object.freeze({ get(a) { return a } })`, `${name}.get`],
    (name, value) => [`class ${name} { static a = ${value} }`, `${name}.a`],
    (name, value) => [
      `class ${name}{a = ${value}${value.endsWith('}') && value.includes('=>') ? '\n' : ';'}['b']() {}}`,
      `new ${name}().a`,
    ],
    (name, value) => [`const ${name} = () => ({ a: ${inFactory(value)} })`, `${name}().a`],
    (name, value) => [`function ${name}() { const a = ${inFactory(value)}\nreturn { a } }`, `${name}().a`],
  ];
  const separator = fc.constantFrom(';', '\n', ';\r\n', ' // (😀\n', '/* [ */\n');
  const program = fc.array(fc.tuple(fc.constantFrom(...FORMS), literal, separator), { minLength: 1, maxLength: 6 });

  it('gives the same results when marked, and passes each function through its mark', () => {
    fc.assert(
      fc.property(program, fc.boolean(), (parts, isBundled) => {
        const forms = parts.map(([form, value], at) => form(`f${at}`, value));
        const definitions = forms.map(([text], at) => text + parts[at]![2]).join('');
        const source = `${definitions};report([${forms.map(([, read]) => read).join()}]);`;
        const functionsOf = (code, globals = {}) => {
          let functions;
          runInNewContext(code, { exports: {}, pass: (f) => f, report: (all) => (functions = [...all]), ...globals });
          return functions;
        };
        const looks = (functions) => functions.map((f) => [f.name, f.length, f(7)]);
        const { code } = markSource(source, { path: 'a.js', isBundled });
        expect(looks(functionsOf(code))).toEqual(looks(functionsOf(source)));

        const seen = new Set();
        const marks = { function: (_, f) => (seen.add(f), f), call: (_, value) => value, class() {}, end() {} };
        expect(functionsOf(code, { [ON_MARKED]: () => marks }).filter((f) => !seen.has(f))).toEqual([]);
      }),
      { seed: 25, numRuns: 300 },
    );
  });
});

it('shifts an inline source map, so that a module on one line still maps to its own lines and columns', () => {
  const original = `export const a = () => 1;\nexport const b = { c() {} };\nexport function d() {\n  planted();\n}`;
  const compiled = transformSync(original, { minifyWhitespace: true, sourcemap: 'inline', format: 'cjs' }).code;
  const { code } = markSource(compiled, { path: 'a.js' });
  const map = new SourceMap(JSON.parse(atob(/base64,(.*)$/.exec(code)![1]!)));
  expect(code.match(/sourceMappingURL/g)).toHaveLength(1);
  expect(code.indexOf('planted')).toBeGreaterThan(compiled.indexOf('planted'));
  expect(map.findEntry(0, code.indexOf('planted'))).toMatchObject({ originalLine: 3, originalColumn: 2 });
});
