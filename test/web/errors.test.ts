import { Order } from '@mini/core';
import {
  ControllerAdvice,
  ExceptionHandler,
  GetMapping,
  HttpError,
  ResponseEntity,
  ResponseStatus,
  RestController,
  RestControllerAdvice,
} from '@mini/web';
import { IncomingMessage } from 'node:http';
import { describe, expect, it } from 'vitest';
import { route, serve } from './server.js';

class AppError extends Error {}
class MissingError extends AppError {}
const throwing = (error: unknown, path = '/') => route(path, () => Promise.reject(error));

describe('problems', () => {
  it.each([new Error('secret'), 'secret', undefined, Object.freeze(new Error('secret')), new HttpError(500, 'secret')])(
    'logs a 500 for %o under an id, and tells the client only the id',
    async (error) => {
      const { ask, logs } = await serve([throwing(error)]);
      const { json, headers } = await ask('/?token=secret');
      expect(headers['content-type']).toBe('application/problem+json');
      expect(logs).toMatchObject([{ level: 50, method: 'GET', path: '/', requestId: expect.any(String) }]);
      expect(json).toEqual({
        type: 'about:blank',
        title: 'Internal Server Error',
        status: 500,
        instance: '/',
        requestId: logs[0].requestId,
      });
    },
  );

  it("sends an HttpError's detail, headers and extensions", async () => {
    const error = new HttpError(429, 'Slow down.', { headers: { 'retry-after': 5 }, extensions: { limit: 3 } });
    const { ask, logs } = await serve([throwing(error)]);
    expect(await ask('/')).toMatchObject({
      status: 429,
      json: { detail: 'Slow down.', limit: 3 },
      headers: { 'retry-after': '5' },
    });
    expect(logs).toEqual([]);
  });

  it('lets a subclass of HttpError name itself', async () => {
    class Conflict extends HttpError {
      constructor() {
        super(409);
        this.name = 'Conflict';
      }
    }
    const { ask } = await serve([throwing(new Conflict())]);
    expect((await ask('/')).json).toMatchObject({ status: 409, detail: 'Conflict' });
  });

  it('follows @ResponseStatus on the class of an error', async () => {
    @ResponseStatus(410, 'It is gone.')
    class GoneError extends Error {}
    const { ask } = await serve([throwing(new (class extends GoneError {})('secret'))]);
    expect((await ask('/')).json).toMatchObject({ status: 410, detail: 'It is gone.' });
  });

  it('answers 500 where a result, or an error, cannot be written', async () => {
    const circle: any = {};
    circle.self = circle;
    const { ask } = await serve([
      route('/circle', () => circle),
      route('/header', () => ResponseEntity.ok().header('x', 'a\r\nb: c')),
      throwing(new HttpError(400, '', { headers: { x: '\n' } }), '/error'),
    ]);
    for (const path of ['/circle', '/header', '/error']) expect((await ask(path)).json.status).toBe(500);
  });
});

describe('exception handlers', () => {
  @RestControllerAdvice()
  class Wide {
    @ExceptionHandler()
    handle(request: IncomingMessage, error: AppError) {
      return `wide ${error.message} ${request.url}`;
    }
  }
  @RestControllerAdvice()
  class Near {
    @ExceptionHandler([MissingError, RangeError])
    async handle(error: unknown) {
      return `near ${(error as Error).message}`;
    }
  }

  it('go by the nearest class among advice beans, unless @Order says otherwise', async () => {
    @RestControllerAdvice()
    @Order(1)
    class First extends Wide {}
    const failing = throwing(new MissingError('x'));
    expect((await (await serve([failing, Wide, Near])).ask('/')).text).toBe('near x');
    expect((await (await serve([failing, Near, First])).ask('/')).text).toBe('wide x /');
  });

  it('take the cause of an error that none handles', async () => {
    const { ask } = await serve([throwing(new Error('outer', { cause: new RangeError('inner') })), Near]);
    expect((await ask('/')).text).toBe('near inner');
  });

  it("see the dispatcher's own errors, and may redirect or throw again", async () => {
    @ControllerAdvice()
    class Pages {
      @ExceptionHandler(HttpError)
      handle(error: HttpError) {
        if (error.status === 404) return 'redirect:/home';
        throw error;
      }
    }
    const { ask } = await serve([Pages, route({ path: '/', method: 'POST' }, () => '')]);
    expect((await ask('/nowhere')).headers.location).toBe('/home');
    expect(await ask('/')).toMatchObject({ status: 405, headers: { allow: 'POST, OPTIONS' } });
  });

  it('that fail have both errors logged', async () => {
    @ControllerAdvice()
    class Broken {
      @ExceptionHandler(AppError)
      handle() {
        throw new AppError('second');
      }
    }
    const { ask, logs } = await serve([throwing(new AppError('first')), Broken]);
    expect((await ask('/')).status).toBe(500);
    expect(logs.map(({ err }) => err.message)).toEqual(['second', 'first']);
  });
});

it('gives an exception handler a fresh status, not that of the handler which failed', async () => {
  @RestController()
  class Orders {
    @GetMapping('/')
    @ResponseStatus(201)
    place() {
      throw new RangeError('No tea');
    }
    @ExceptionHandler(RangeError)
    explain(error: RangeError) {
      return error.message;
    }
  }
  const { ask } = await serve([Orders]);
  expect(await ask('/')).toMatchObject({ status: 200, text: 'No tea' });
});

it("takes a client's request id only up to 128 characters", async () => {
  const { ask } = await serve([throwing(new Error('No tea'))]);
  const idFor = async (id: string) => (await ask('/', { headers: { 'x-request-id': id } })).json.requestId;
  expect(await idFor('a'.repeat(128))).toBe('a'.repeat(128));
  expect(await idFor('a'.repeat(129))).toMatch(/^[\da-f-]{36}$/);
});

describe('an exception handler', () => {
  @ResponseStatus(410)
  class GoneError extends Error {}
  const routes = [
    throwing(new HttpError(429, 'Slow down.', { headers: { 'retry-after': 5 } })),
    throwing(new GoneError(), '/gone'),
  ];

  async function statuses(type, answer, ...marks: any[]) {
    @RestControllerAdvice()
    class Errors {
      @ExceptionHandler(type) handle() {
        return answer;
      }
    }
    for (const mark of marks) mark(Errors.prototype, 'handle');
    const { ask } = await serve([...routes, Errors]);
    const answers = await Promise.all(['/', '/gone', '/missing'].map((path) => ask(path)));
    return [...answers.map(({ status }) => status), answers[0]!.headers['retry-after']];
  }

  it("for every error keeps the error's status and headers", async () => {
    expect(await statuses(Error, { sorry: true })).toEqual([429, 410, 404, '5']);
  });

  it('for every error may name a status of its own', async () => {
    expect(await statuses(Error, 'sorry', ResponseStatus(503))).toEqual([503, 503, 503, '5']);
    expect(await statuses(Error, ResponseEntity.ok('fine'))).toEqual([200, 200, 200, '5']);
  });

  it('for HttpError itself decides the status alone', async () => {
    expect(await statuses(HttpError, 'the front page')).toEqual([200, 410, 200, undefined]);
  });
});
