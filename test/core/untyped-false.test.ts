import { Component, ConfigurationProperties, Service, Value } from '@mini/core';
import * as v from 'valibot';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { codes, failure, recordingLogger, start } from '../support/context.js';
import { writeFiles } from '../support/disk.js';

/** The bean named `db`, and the warnings of its start. */
async function built(options) {
  const { records, bean } = recordingLogger('warn');
  const context = await start({ ...options, beans: [...(options.beans ?? []), bean] });
  return { db: context.getBean<any>('db'), warnings: records.map(({ msg }) => msg) };
}

const warningOf = (receiver) => [expect.stringContaining(`Nothing says what type ${receiver} has`)];

describe('@ConfigurationProperties', () => {
  function bind(key, text, schema?) {
    @ConfigurationProperties('db', schema)
    class Db {
      drop!: boolean;
      debug?: boolean;
      unset = null;
      flags: Record<string, boolean> = {};
      steps: boolean[] = [];
      country = '';
      pool = { isOn: true };
    }
    return built({ beans: [Db], properties: { [`db.${key}`]: text } });
  }

  it.each([
    ['drop', 'false'],
    ['debug', 'OFF'],
    ['unset', 'no'],
    ['flags.beta', 'false'],
    ['steps', 'true,false'],
    ['pool.other', '0'],
  ])('warns of %s=%s, which has no type', async (key, text) => {
    expect((await bind(key, text)).warnings).toEqual(warningOf(`Db.${key}`));
  });

  it.each([
    ['country', 'no', undefined, 'no'],
    ['drop', 'sometimes', undefined, 'sometimes'],
    ['drop', 'false', z.object({ drop: z.boolean() }), false],
    ['drop', 'false', v.object({ drop: v.boolean() }), false],
    ['drop', 'no', z.object({ drop: z.string() }), 'no'],
    ['drop', 'no', v.object({ drop: v.string() }), 'no'],
    ['steps', 'false', z.object({ steps: z.array(z.string()) }), ['false']],
  ])('does not warn of %s=%s where it is no mistake (%#)', async (key, text, schema, value) => {
    expect(await bind(key, text, schema)).toMatchObject({ db: { [key]: value }, warnings: [] });
  });

  it.each([z.object({}), z.object({ drop: z.union([z.boolean(), z.string()]) }), v.object({ drop: v.any() })])(
    'warns where the schema takes text and booleans alike (%#)',
    async (schema) => expect((await bind('drop', 'false', schema)).warnings).toEqual(warningOf('Db.drop')),
  );
});

describe('@Value', () => {
  const properties = { on: 'false', port: '587', steps: 'true,false' };

  it('takes the type of the default where the compiler emits Object', async () => {
    class Db {
      isOn = true;
      port = 25;
    }
    for (const [field, key] of Object.entries({ isOn: 'on', port: 'port' })) {
      Reflect.defineMetadata('design:type', Object, Db.prototype, field);
      Value(`\${${key}}`)(Db.prototype, field);
    }
    expect(await built({ beans: [Db], properties })).toEqual({ db: { isOn: false, port: 587 }, warnings: [] });
  });

  it('refuses a union that has no default', async () => {
    @Service()
    class Db {
      @Value('${on}') isOn!: boolean | string;
    }
    expect(codes(await failure({ beans: [Db], properties }))).toEqual(['UNKNOWN_TYPE']);
  });

  it('warns of a field or an argument without a type, and of the items of an emitted array', async () => {
    class Db {
      @Value('${steps}') steps!: boolean[];
      @Value('${on}') text!: string;
    }
    Value('${on}')(Db.prototype, 'isOn');
    Component({ inject: [Value('${on}'), Value('${on}', String)] })(Db);
    const { warnings } = await built({ beans: [Db], properties });
    expect(warnings).toEqual(['constructor parameter 1', 'field steps', 'field isOn'].flatMap(warningOf));
  });
});

describe('bean XML', () => {
  const source = `export class Db {
    #drop = true;
    verbose = true;
    country = '';
    constructor(first) { this.first = first; }
    setDrop(drop) { this.#drop = drop; }
    setTyped(typed) { this.given = typed; }
  }
  Reflect.defineMetadata('design:paramtypes', [Boolean], Db.prototype, 'setTyped');`;
  const withXml = (children) =>
    built({
      root: writeFiles({ 'db.js': source, 'beans.xml': `<beans><bean id="db" class="Db">${children}</bean></beans>` }),
      properties: { 'beans.xml': 'beans.xml' },
    });
  const ARGUMENT = '<constructor-arg value="false" type="boolean"/>';

  it.each([
    ['parameter 1 of Db', '<constructor-arg value="false"/>'],
    ['Db.drop', `${ARGUMENT}<property name="drop" value="false"/>`],
    ['Db.other', `${ARGUMENT}<property name="other" value="false"/>`],
  ])('warns of %s', async (receiver, children) => {
    expect((await withXml(children)).warnings).toEqual(warningOf(receiver));
  });

  it("converts by the type attribute, a default or the setter's emitted type", async () => {
    const properties = ['verbose', 'typed', 'country'].map((name) => `<property name="${name}" value="no"/>`);
    expect(await withXml(ARGUMENT + properties.join(''))).toEqual({
      db: { first: false, verbose: false, given: false, country: 'no' },
      warnings: [],
    });
  });
});
