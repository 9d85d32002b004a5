import { ControllerAdvice, ExceptionHandler, HttpError, HttpSession, ModelAndView } from '@mini/web';
import { IncomingMessage, STATUS_CODES } from 'node:http';
import { NotFound } from '../domain/not-found.js';
import { Refusal } from '../domain/refusal.js';
import { isLoggedIn } from './login-interceptor.js';

/** Answers a browser with a page. What is thrown from here, or never gets here, becomes problem JSON. */
@ControllerAdvice()
export class ErrorAdvice {
  @ExceptionHandler(NotFound, Refusal, HttpError)
  answer(thrown: Error, request: IncomingMessage, session: HttpSession) {
    const error = toHttpError(thrown);
    const { status, message } = error;
    if (status >= 500 || !request.headers.accept?.includes('text/html')) throw error;
    if (status === 401) return 'redirect:/login';
    return new ModelAndView('error', { title: STATUS_CODES[status], message, loggedIn: isLoggedIn(session) }, status);
  }
}

function toHttpError(error: Error): HttpError {
  if (error instanceof HttpError) return error;
  if (!(error instanceof Refusal)) return new HttpError(404, error.message);
  const { field, message } = error;
  return new HttpError(409, message, { extensions: { errors: [{ field, message }] } });
}
