import { expect, it } from 'vitest';
import { codes, failure, start } from '../support/context.js';
import { writeFiles } from '../support/disk.js';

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
  ['<mvc:resources mapping="/js/**" location="/js/"/>', 'web.static.location'],
  ['<mvc:interceptors><bean class="mail.Smtp"/></mvc:interceptors>', '@Interceptor()'],
  ['<mvc:annotation-driven><mvc:message-converters/></mvc:annotation-driven>', 'Remove it'],
  ['<aop:aspectj-autoproxy expose-proxy="true"/>', 'remove it'],
  [spring('view.InternalResourceViewResolver'), 'web.view.prefix'],
  [spring('handler.BeanNameUrlHandlerMapping'), 'starts with "/"'],
  [spring('mvc.SimpleControllerHandlerAdapter'), '@Controller'],
])('says what to do about %s', async (body, remedy) => {
  expect((await failure(withXml(body))).problems).toMatchObject([
    { place: 'beans.xml:2', remedy: expect.stringContaining(remedy) },
  ]);
});
