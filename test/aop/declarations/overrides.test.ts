import { aop } from '@mini/aop';
import { expect, it } from 'vitest';
import { codes, failure, recordingLogger, start } from '../../support/context.js';

class PaymentClient {
  async charge() {}
}
class FakeClient {
  async charge() {}
}

const strict = (pointcut, override) => ({
  beans: [PaymentClient],
  overrides: [{ provide: PaymentClient, ...override }],
  extensions: [aop()],
  properties: { 'aop.strict': true, 'aspect.again.pointcut': pointcut, 'aspect.again.use': 'retry' },
});

it.each([{ value: { charge: async () => {} } }, { class: FakeClient }, { factory: () => new FakeClient() }])(
  'counts a bean that a fake has replaced as a match: %o',
  async (override) => {
    const { records, bean } = recordingLogger('warn');
    await start({ ...strict('execution(async * PaymentClient.*(..))', override), beans: [PaymentClient, bean] });
    expect(records).toEqual([]);
  },
);

it('still refuses a pointcut that matches neither the bean nor its fake', async () => {
  const error = await failure(strict('execution(async * PaymentClient.refund(..))', { class: FakeClient }));
  expect(codes(error)).toEqual(['POINTCUT_NO_MATCH']);
});
