// One class alone would let V8 inline everything, so the classes and their call sites are written out separately.
import { compileFunction } from 'node:vm';

const CLASSES = 20;
const METHODS = 5;

export const SITES = CLASSES * METHODS;

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** 20 classes, each with five methods to advise (`m0`…) and five to leave alone (`u0`…). */
export function defineClasses(isAsync) {
  const method = (name, index) => `${isAsync ? 'async ' : ''}${name}${index}(x) { return x + this.base + ${index}; }`;
  const body = ['m', 'u'].flatMap((name) => times(METHODS, (index) => method(name, index))).join('\n');
  return times(CLASSES, (index) => compileFunction(`return class Work${index} { base = ${index}; ${body} }`)());
}

/** A function that calls every method once a round, each from a call site of its own, and adds up the results. */
export function defineLoop(isAsync, name) {
  const calls = times(CLASSES, (bean) =>
    times(METHODS, (method) => `sum = (sum + ${isAsync ? 'await ' : ''}b${bean}.${name}${method}(x)) | 0;`).join('\n'),
  );
  return compileFunction(`return ${isAsync ? 'async ' : ''}function (beans, rounds) {
    const [${times(CLASSES, (bean) => `b${bean}`).join()}] = beans;
    let sum = 0;
    for (let round = 0; round < rounds; round++) { const x = round & 255; ${calls.join('\n')} }
    return sum;
  }`)();
}

/** Warms `batch` up, then gives the median nanoseconds for each of its operations, and how many batches ran. */
export async function measure(operations, batch) {
  let batches = 0;
  const run = async (milliseconds) => {
    const samples = [];
    for (const end = performance.now() + milliseconds; performance.now() < end; batches++) {
      const start = performance.now();
      await batch();
      samples.push(((performance.now() - start) * 1e6) / operations);
    }
    return samples;
  };
  // Optimising a hundred methods one by one takes V8 more than a second.
  await run(2000);
  return { figure: median(await run(600)), batches };
}

export function median(values) {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}
