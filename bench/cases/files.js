// node files.js <mini|imports>: prints the milliseconds that a process with 1,000 service files takes from start to end.
import assert from 'node:assert/strict';
import { timeProcess } from './disk.js';
import { times } from './workload.js';

const FILES = 1000;
const LAST = FILES - 1;
const pathOf = (n) => `shop/part${n % 20}/service${n}.js`;
const importOf = (n, from) => `import { Service${n} } from '${from}/${pathOf(n)}';`;

function service(n) {
  const needs = n < 2 ? [] : [n >> 1, (n >> 1) - 1];
  return `import { Service } from '@mini/core';
${needs.map((other) => importOf(other, '../..')).join('\n')}
export class Service${n} {
  constructor(${needs.length > 0 ? 'first, second' : ''}) { ${needs.length > 0 ? 'this.first = first; this.second = second;' : ''} }
  async find(id) { return { id, by: ${n} }; }
  async save(item) { return { ...item, by: ${n} }; }
  count() { return ${n}; }
}
Service({ inject: [${needs.map((other) => `Service${other}`).join()}] })(Service${n});`;
}

const files = {
  ...Object.fromEntries(times(FILES, (n) => [pathOf(n), service(n)])),
  'package.json': '{ "type": "module" }',
  'application.properties': 'scanPackage=shop\naspect.log.pointcut=execution(* shop..*(..))\naspect.log.use=logging',
  'mini.js': `import { ApplicationContext } from '@mini/core';
    (await ApplicationContext.create()).getBean('service${LAST}').count();`,
  'imports.js': `${times(FILES, (n) => importOf(n, '.')).join('\n')}
    console.log(JSON.stringify({ result: new Service${LAST}().count() }));`,
};

const { time, output } = timeProcess(files, [`${process.argv[2]}.js`]);

assert.equal(JSON.parse(output).result, LAST);
console.log(time);
