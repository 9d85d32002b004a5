import { describe, expect, it } from 'vitest';
import { using, Work } from '../../support/aspects.js';

const CARD = '4242424242424242';

/** Logs one call of a method that is declared as in `Vault.encrypt(text)`, and gives its arguments and its result. */
async function logged(declaration: string, args: unknown[], result: unknown) {
  const [, className, method, name] = /^(\w+)\.((\w+)\(.*\))$/.exec(declaration)!;
  // oxlint-disable-next-line no-implied-eval
  const type = new Function('result', `return class ${className} { ${method} { return result; } }`)(result);
  const { context, records } = await using('logging', {}, [Work, type]);
  expect(context.getBean<any>(type)[name!](...args)).toBe(result);
  return [records[0].args, records[0].result];
}

describe('masks', () => {
  it.each<[string, unknown[], unknown, unknown[], unknown]>([
    ['Config.get(key)', ['JWT_SECRET'], 'hunter2', ['JWT_SECRET'], '***'],
    ['Config.get(key, fallback)', ['jwt.key', 'hunter1'], 'hunter2', ['jwt.key', '***'], '***'],
    ['Config.get(tenant, key)', ['north', '/prod/db/password'], ['hunter2'], ['north', '/prod/db/password'], '***'],
    ['Config.set(key, value)', ['smtp.password', 'hunter2'], true, ['smtp.password', '***'], true],
    ['Config.set(key, value, userId)', ['apiKey', 'hunter2', 'ada'], 1, ['apiKey', '***', 'ada'], 1],
    ['Vault.encrypt(text)', ['hunter2'], 'c1f3', ['***'], 'c1f3'],
    ['Vault.encryptEmail(email, key)', ['a@hunter.example', 'hunter2'], 'c1f3', ['***', '***'], 'c1f3'],
    ['Vault.encryptFor(userId, data)', ['ada', { pin: 'hunter2' }], 'c1f3', ['ada', '***'], 'c1f3'],
    ['Vault.decrypt(...parts)', ['c1f3', 'hunter1'], 'hunter2', ['***', '***'], '***'],
    ['AesCipher.open(box)', ['c1f3'], { pin: 'hunter2' }, ['***'], '***'],
    ['Keys.scryptHash(value)', ['hunter2'], '9f86d0', ['***'], '***'],
    ['Pbkdf2Service.derive(value, rounds)', ['hunter2', 9], '9f86d0', ['***', 9], '***'],
    ['Payments.charge(cents, cardNumber, cvv)', [4100, CARD, '737'], 'paid', [4100, '***', '***'], 'paid'],
    ['Payments.charge(card)', [{ number: CARD, brand: 'visa' }], 1, [{ number: '***', brand: 'visa' }], 1],
    ['Payments.charge(card)', [{ number: Number(CARD) }], 1, [{ number: '***' }], 1],
    ['CardService.check(number)', [CARD], true, ['***'], true],
    ['Payments.pay(number, cvv)', [CARD, '737'], 1, ['***', '***'], 1],
    ['Wallet.defaultCard()', [], { number: CARD }, [], { number: '***' }],
    ['SessionStore.get(id)', ['hunter2hunter2'], { user: 'ada' }, ['***'], { user: 'ada' }],
    ['Accounts.touch(session)', [{ id: 'hunter2hunter2', user: 'ada' }], 1, [{ id: '***', user: 'ada' }], 1],
    ['Accounts.createSession(user)', ['ada'], 'hunter2hunter2hunter2', ['ada'], '***'],
    ['Storage.getStorageAccountKey()', [], 'hunter2', [], '***'],
    ['Profiles.show(jwtPayload)', [{ role: 'Editor' }], { role: 'Editor' }, ['***'], { role: 'Editor' }],
    ['Profiles.show(credentials)', [{ pin: 'hunter2' }], 'got hunter2', ['***'], 'got ***'],
  ])('in %s called with %j', async (declaration, args, result, ...expected) => {
    expect(await logged(declaration, args, result)).toEqual(expected);
  });
});

describe('leaves readable', () => {
  it.each<[string, unknown[], unknown]>([
    ['Config.get(key)', ['REGION'], 'north'],
    ['Config.get(key)', ['auth.issuer'], 'shop'],
    ['Config.get(key)', ['PASSWORD_MIN_LENGTH'], 12],
    ['Help.answer(question)', ['I forgot my password'], 'Use the link.'],
    ['Users.nameOf(email)', ['secret@example.com'], 'Ada'],
    ['Articles.titles(tag)', ['cookies'], ['Shortbread']],
    ['Orders.find(id)', [CARD], { id: CARD, number: CARD }],
    ['EncryptedNotes.titles(folder)', ['work'], ['Plan']],
    ['Files.listEncrypted(folder)', ['work'], { count: 2 }],
    ['EncryptionJob.status(region)', ['north'], 'done'],
    ['TrainingSessions.find(id)', ['yoga-101'], 'Yoga'],
    ['Router.route(path, method)', ['/reset-password', 'POST'], 'page'],
    ['Users.roleOf(name)', ['sid'], 'singer'],
    ['Prices.quote(isCrypto, symbol)', [true, 'ETH'], '3100'],
    ['Prices.isCrypto(symbol)', ['ETH'], 'yes'],
  ])('%s called with %j', async (declaration, args, result) => {
    expect(await logged(declaration, args, result)).toEqual([args, result]);
  });
});
