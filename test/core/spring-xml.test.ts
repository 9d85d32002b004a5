import { Value } from '@mini/core';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { codes, failure, recordingLogger, start } from '../support/context.js';
import { service, writeFiles } from '../support/disk.js';

const withXml = (body, files = {}) => ({
  root: writeFiles({
    'mail/smtp.js': 'export class Smtp { host = ""; ports = new Set([25]); }',
    'beans.xml': `<beans>\n${body}\n</beans>`,
    ...files,
  }),
  properties: { 'beans.xml': 'beans.xml' },
});

it('names a bean by "name", and answers to every name in it', async () => {
  const context = await start(
    withXml(`<bean name="/send" class="mail.Smtp"/>
      <bean id="main" name="relay, backup;spare" class="mail.Smtp"><property name="peer" ref="/send"/></bean>`),
  );
  const main = context.getBean<any>('main');
  for (const name of ['relay', 'backup', 'spare']) expect(context.getBean(name)).toBe(main);
  expect(main.peer).toBe(context.getBean('/send'));
  expect(main.peer).not.toBe(main);
});

it('refuses a second name that is taken, and gives an override all of them', async () => {
  const first = '<bean id="a" name="b" class="mail.Smtp"/>';
  expect(codes(await failure(withXml(`${first}\n<bean id="b" class="mail.Smtp"/>`)))).toEqual(['DUPLICATE_BEAN']);
  const context = await start({ ...withXml(first), overrides: [{ provide: 'b', value: 'fake' }] });
  expect([context.getBean('a'), context.getBean('b')]).toEqual(['fake', 'fake']);
});

it('reads the files that property-placeholder names, below every other source', async () => {
  const context = await start(
    withXml(
      `<bean class="mail.Smtp"><property name="host" value="\${url}"/><property name="ports" value="\${ports}"/></bean>
      <context:property-placeholder location="classpath:a.properties, classpath*:\${second}.properties"/>
      <context:property-placeholder location="local.properties" ignore-resource-not-found="true"/>
      <context:property-placeholder/>`,
      {
        'application.properties': 'second=b\nurl=${user}@${host}\nuser=app',
        'a.properties': 'user=a\nhost=a\nports=1,2',
        'b.properties': 'host=b',
      },
    ),
  );
  expect({ ...context.getBean<object>('smtp') }).toEqual({ host: 'app@b', ports: new Set([1, 2]) });
});

it('takes the elements that switch on what is always on', async () => {
  const context = await start(
    withXml(`<description>Mail</description><context:annotation-config/><aop:aspectj-autoproxy proxy-target-class="true"/>
      <mvc:annotation-driven/><mvc:default-servlet-handler/><bean class="mail.Smtp"/>`),
  );
  expect(context.getBean('smtp')).toHaveProperty('host');
});

const spring = (name) =>
  `<bean class="org.springframework.web.servlet.${name}"><property name="a"><value>b</value></property></bean>`;

it.each([
  ['<context:property-placeholder location="absent.properties"/>', 'Create it'],
  ['<mvc:resources mapping="/js/**" location="/js/"/><mvc:resources mapping="/js/**" location="/lib/"/>', 'one folder'],
  ['<mvc:interceptors><bean class="mail.Smtp"/></mvc:interceptors>', '@Interceptor()'],
  ['<mvc:annotation-driven><mvc:message-converters/></mvc:annotation-driven>', 'Remove it'],
  ['<aop:aspectj-autoproxy expose-proxy="true"/>', 'remove it'],
  [spring('view.InternalResourceViewResolver'), 'web.view.prefix'],
  [spring('handler.BeanNameUrlHandlerMapping'), 'starts with "/"'],
  [spring('mvc.SimpleControllerHandlerAdapter'), '@Controller'],
  [spring('handler.SimpleUrlHandlerMapping'), 'a HandlerMapping bean'],
  [spring('i18n.CookieLocaleResolver'), 'web.locale-parameter'],
  [spring('theme.ThemeChangeInterceptor'), 'web.theme-parameter'],
  [spring('handler.SimpleMappingExceptionResolver'), '@ExceptionHandler'],
  ['<bean class="org.springframework.web.servlet.mvc.support.ControllerClassNameHandlerMapping"/>', '@Controller'],
  ['<bean class="org.springframework.context.support.ResourceBundleMessageSource"/>', 'web.messages.basename'],
  ['<bean class="org.springframework.web.multipart.commons.CommonsMultipartResolver"/>', 'uploads'],
  ['<bean class="org.springframework.format.support.FormattingConversionServiceFactoryBean"/>', '@Converter'],
  ['<bean class="org.springframework.jdbc.datasource.DataSourceTransactionManager"/>', 'TransactionManager'],
  ['<bean class="org.springframework.jdbc.core.JdbcTemplate"/>', 'database client'],
  ['<tx:advice id="a"><tx:attributes/></tx:advice>', 'aspect.tx.use=transaction'],
  ['<bean class="org.apache.commons.dbcp.BasicDataSource"/>', 'database client'],
  ['<context:component-scan base-package="mail" annotation-config="false"/>', 'Remove annotation-config'],
  [
    '<bean class="mail.Smtp"><property name="host"><props value-type="nubmer"><prop key="a">1</prop></props></property></bean>',
    'Write number',
  ],
  ['<task:annotation-driven/>', '@Scheduled'],
  ['<mvc:view-controller path="/" view-name="home"/>', '@GetMapping'],
  ['<mvc:annotation-driven conversion-service="c"/>', '@Converter'],
  ['<bean class="mail.Smtp" factory-method="create"/>', '@Bean method'],
  ['<bean class="mail.Smtp" c:host="a"/>', '<constructor-arg>'],
  ['<beans profile="dev"/>', '@Profile'],
  ['<bean class="mail.Smtp"><property name="pool.max" value="9"/></bean>', '<props>'],
  ['<bean class="mail.Smtp"><property name="ports[0]" value="9"/></bean>', '<props>'],
  ['<bean class="mail.Smtp" p:host="#{60 * 1000}"/>', 'not evaluated'],
  [
    '<bean class="mail.Smtp"><property name="ports"><set><value>#{a.b}</value></set></property></bean>',
    'not evaluated',
  ],
  ['<bean class="mail.Smtp"><property name="host">a</property></bean>', '<value>'],
  ['<bean class="mail.Smtp"><property name="host"><null/><null/></property></bean>', 'one element'],
  [
    '<bean class="mail.Smtp"><property name="host"><value type="java.io.File">a</value></property></bean>',
    'inner <bean>',
  ],
])('says what to do about %s', async (body, remedy) => {
  expect((await failure(withXml(body))).problems).toMatchObject([
    { place: expect.stringMatching(/^beans.xml:2(, location)?$/), remedy: expect.stringContaining(remedy) },
  ]);
});

it('names the key for a filter of the scan', async () => {
  const xml =
    '<context:component-scan base-package="mail"><context:exclude-filter type="regex"/></context:component-scan>';
  expect((await failure(withXml(xml))).problems[0]!.remedy).toContain('scan.exclude');
});

it('reads <componentScan> as scanPackage, which the key itself beats', async () => {
  const files = { 'a/a.js': service('A'), 'b/b.js': service('B'), 'c/c.js': service('C') };
  const options = withXml('<componentScan package="a"/><componentScan package="b"/>', files);
  const both = await start(options);
  expect(['a', 'b'].map((name) => both.getBean<object>(name).constructor.name)).toEqual(['A', 'B']);
  const other = await start({ ...options, properties: { ...options.properties, scanPackage: 'c' } });
  expect(() => other.getBean('a')).toThrow('MISSING_BEAN');
});

it('takes two properties whose names are alike, on a class that declares neither', async () => {
  const context = await start(
    withXml('<bean class="a.Pool" p:minSize="1" p:maxSize="2"/>', { 'a/pool.js': 'export class Pool {}' }),
  );
  expect(context.getBean('pool')).toEqual({ minSize: '1', maxSize: '2' });
});

it('warns of the methods that only Spring would call', async () => {
  const { records, bean } = recordingLogger('warn');
  const source =
    'export class Cars { getObject() {} } export class Store { getObject(key) {} afterPropertiesSet() {} }';
  const xml = '<bean class="a.Cars"/><bean class="a.Store"/><bean class="a.Store" init-method="afterPropertiesSet"/>';
  await start({ ...withXml(xml, { 'a/beans.js': source }), beans: [bean] });
  expect(records.map(({ msg }) => /a\.\w+: Spring would call its \w+/.exec(msg)?.[0])).toEqual([
    'a.Cars: Spring would call its getObject',
    'a.Store: Spring would call its afterPropertiesSet',
  ]);
});

it('warns of a #{…} in a @Value', async () => {
  class Pool {
    @Value('#{60 * 1000}') timeout = '';
  }
  const { records, bean } = recordingLogger('warn');
  await start({ beans: [Pool, bean] });
  expect(records).toMatchObject([{ msg: expect.stringContaining('not evaluated') }]);
});

describe('values', () => {
  const files = {
    'shop/beans.js': `${service('Clock', 'zone = "UTC";')}
      export class Box {
        sizes = [1]; tags = new Set(); limits = { max: 1, strict: true }; byName = new Map(); firstName = '';
        constructor(first = 'none') { this.first = first; }
      }
      export class Pool { open() { globalThis.poolEvents.push('open'); } end() { globalThis.poolEvents.push('end'); } }`,
  };
  const box = (inside, attributes = '') =>
    withXml(
      `<context:component-scan base-package="shop"/><bean id="box" class="shop.Box" ${attributes}>${inside}</bean>`,
      files,
    );
  const valueOf = async (name, value) =>
    (await start(box(`<property name="${name}">${value}</property>`))).getBean<any>('box')[name];
  const CLOCK = { zone: 'UTC' };

  it.each([
    ['<value> a &amp; <![CDATA[<b>]]></value>', ' a & <b>'],
    ['<description>None</description><null/>', null],
    ['<value type="java.lang.Integer">${port:25}</value>', 25],
    ['<ref bean="clock"/>', CLOCK],
    ['<list><value>1</value><ref local="clock"/><null/><array/></list>', ['1', CLOCK, null, []]],
    ['<set value-type="int"><value>1</value><value>1</value></set>', new Set([1])],
    ['<props><prop key="a">\n  b\n</prop></props>', { a: 'b' }],
    [
      '<map key-type="int"><entry key="1" value="a"/><entry key="2" value-ref="clock"/><entry key-ref="clock"><list/></entry></map>',
      new Map<unknown, unknown>([
        [1, 'a'],
        [2, CLOCK],
        [CLOCK, []],
      ]),
    ],
  ])('gives %s to a property and to a constructor', async (xml, value) => {
    expect(await valueOf('other', xml)).toEqual(value);
    expect((await start(box(`<constructor-arg>${xml}</constructor-arg>`))).getBean<any>('box').first).toEqual(value);
  });

  it.each([
    ['sizes', '<set><value>2</value><value>2</value><value>3</value></set>', [2, 3]],
    ['tags', '<list><value>a</value></list>', new Set(['a'])],
    ['limits', '<map><entry key="max" value="9"/><entry key="strict" value="no"/></map>', { max: 9, strict: false }],
    ['byName', '<props><prop key="a">b</prop></props>', new Map([['a', 'b']])],
  ])('follows the types of the default of %s', async (name, xml, value) => {
    expect(await valueOf(name, xml)).toEqual(value);
  });

  it('keeps a key named __proto__ as data', async () => {
    expect(Object.keys(await valueOf('limits', '<map><entry key="__proto__"><props/></entry></map>'))).toEqual([
      '__proto__',
    ]);
  });

  it('warns of an untyped "false" in a collection', async () => {
    const { records, bean } = recordingLogger('warn');
    await start({
      ...box('<property name="options"><props><prop key="drop">false</prop></props></property>'),
      beans: [bean],
    });
    expect(records).toMatchObject([{ msg: expect.stringContaining('Box.options') }]);
  });

  it('takes p: attributes', async () => {
    const context = await start(box('', 'p:first-name="Ada" p:sizes="2,3" p:wall-clock-ref="clock"'));
    expect(context.getBean('box')).toMatchObject({
      firstName: 'Ada',
      sizes: [2, 3],
      wallClock: context.getBean('clock'),
    });
  });

  it('reports a missing bean and a cycle inside a collection', async () => {
    const holding = (name) => box(`<constructor-arg><list><ref bean="${name}"/></list></constructor-arg>`);
    expect((await failure(holding('clok'))).message).toContain('Did you mean "clock"');
    expect(codes(await failure(holding('box')))).toEqual(['DEPENDENCY_CYCLE']);
  });

  it('keeps an inner bean to its holder, and leaves a scanned bean of its class alone', async () => {
    const context = await start(
      box('<property name="all"><list><bean id="clock" class="shop.Clock" p:zone="CET"/></list></property>'),
    );
    const clock = context.getBean<any>('clock');
    expect([context.getBean<any>('box').all, context.getBeans(clock.constructor)]).toEqual([
      [{ zone: 'CET' }],
      [CLOCK],
    ]);
  });

  it('gives each instance of a prototype its own collections and inner beans', async () => {
    const context = await start(
      box('<property name="all"><list><bean class="shop.Clock"/></list></property>', 'scope="prototype"'),
    );
    const [one, two] = [context.getBean<any>('box'), context.getBean<any>('box')];
    expect([one.all === two.all, one.all[0] === two.all[0], one.all]).toEqual([false, false, [CLOCK]]);
  });

  it.each([
    [[], ['open', 'end']],
    [[{ provide: 'box', value: 'fake' }], []],
  ])('starts and closes an inner bean with its holder, given the overrides %j', async (overrides, events) => {
    const seen = Object.assign(globalThis, { poolEvents: [] });
    const options = box(
      '<constructor-arg><bean class="shop.Pool" init-method="open" destroy-method="end"/></constructor-arg>',
    );
    await (await start({ ...options, overrides })).close();
    expect(seen.poolEvents).toEqual(events);
  });

  it('builds no inner bean for a holder that is lazy or switched off', async () => {
    const seen = Object.assign(globalThis, { poolEvents: [] });
    const inner = '<property name="pool"><bean class="shop.Pool" init-method="open"/></property>';
    const off = `import { Profile } from '@mini/core'; export class Off {} Profile('other')(Off);`;
    await start(box(inner, 'lazy-init="true"'));
    await start(withXml(`<bean class="shop.Off">${inner}</bean>`, { ...files, 'shop/off.js': off }));
    expect(seen.poolEvents).toEqual([]);
  });

  it('takes an override for a bean that only a ref names', async () => {
    const context = await start({
      ...box('', 'p:mailer-ref="mailer"'),
      overrides: [{ provide: 'mailer', value: 'fake' }],
    });
    expect(context.getBean('box')).toHaveProperty('mailer', 'fake');
  });

  it.each([40, 20_000])('refuses lists that are nested %i deep', async (depth) => {
    const { message } = await failure(
      box(`<constructor-arg>${'<list>'.repeat(depth)}${'</list>'.repeat(depth)}</constructor-arg>`),
    );
    expect(message).toContain('nested more than 32 deep');
  });

  it('gives back any tree of values that is written out', async () => {
    const text = fc.string({ unit: fc.constantFrom(...'a<&"\' é}$#') });
    const escape = (each) => each.replace(/[<&"]/g, (char) => `&#${char.charCodeAt(0)};`);
    const { tree } = fc.letrec((tie) => ({
      tree: fc.oneof(
        { maxDepth: 3 },
        text,
        fc.constant(null),
        fc.array(tie('tree'), { maxLength: 3 }),
        fc.array(fc.tuple(text, tie('tree')), { maxLength: 3 }).map((entries) => new Map(entries)),
      ),
    }));
    const write = (value) => {
      if (value === null) return '<null/>';
      if (typeof value === 'string') return `<value>${escape(value)}</value>`;
      if (Array.isArray(value)) return `<list>${value.map(write).join('')}</list>`;
      return `<map>${[...value].map(([key, each]) => `<entry key="${escape(key)}">${write(each)}</entry>`).join('')}</map>`;
    };
    const property = fc.asyncProperty(tree, async (value) => {
      expect(await valueOf('other', write(value))).toEqual(value);
    });
    await fc.assert(property, { seed: 28, numRuns: 60 });
  });
});
