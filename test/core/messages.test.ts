import { expect, it } from 'vitest';
import { failure } from '../support/context.js';
import { writeFiles } from '../support/disk.js';

const HEAD = `import { Profile, Scope, Service, Value, token } from '@mini/core';\n`;

const APPLICATIONS = {
  wiring: {
    'application.properties': 'scanPackage=shop',
    'shop/service/beans.js': `${HEAD}
      export class Mailer {}
      export class SmtpMailer extends Mailer {}
      Service()(SmtpMailer); Profile('prod')(SmtpMailer);
      const Store = token('Store');
      export class Disk {} Service({ provides: Store })(Disk);
      export class Cloud {} Service({ provides: Store })(Cloud);
      export class OrderService {} Service({ inject: [Store, Mailer, 'dsk'] })(OrderService);
      export class Hen {} Service({ inject: [() => Egg] })(Hen);
      export class Egg {} Service({ inject: [Hen] })(Egg);
      export class Untyped { constructor(what) {} } Service()(Untyped);`,
    'shop/other.js': `${HEAD}export class Disk {} Service()(Disk); Scope('sigleton')(Disk);`,
  },
  configuration: {
    'application.properties':
      'scanPackage=shop\npassword=${DB_PASSWROD}\nDB_PASSWORD=x\na=${b}\nb=${a}\nport="80"\npath=C:\\users\nscanPakage=x',
    'shop/beans.js': `${HEAD}export class Server {} Service({ inject: [Value('\${port}', Number)] })(Server);`,
  },
  aspects: {
    'application.properties': `scanPackage=shop
aspect.log.pointcut=execution(* shop.service..*(..)
aspect.log.use=logging
aspect.log.levle=debug
aspect.audit.pointcut=within(shop.service..*)
aspect.audit.class=shop.Audit
aspect.audit.before=recrod
aspect.again.pointcut=within(shop.service..*)
aspect.again.use=retry
aspect.idle.pointcut=within(shop.servces..*)
aspect.idle.use=timing`,
    'shop/service/beans.js': `${HEAD}export class OrderService { place() {} } Service()(OrderService);`,
    'shop/audit.js': 'export class Audit { record() {} }',
  },
};

it.each(Object.entries(APPLICATIONS))('explains every fault in %s at once', async (name, files) => {
  await expect(`${(await failure({ root: writeFiles(files) })).message}\n`).toMatchFileSnapshot(`golden/${name}.txt`);
});

it('explains a missing file, and an unknown option', async () => {
  const root = writeFiles({});
  const { message } = await failure({ root, config: 'app.properties', profile: 'dev' } as any);
  await expect(`${message.replace(root, '<root>').replace(process.cwd(), '<cwd>')}\n`).toMatchFileSnapshot(
    'golden/options.txt',
  );
});
