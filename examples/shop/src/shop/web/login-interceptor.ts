import { defineAnnotation } from '@mini/core';
import {
  HttpError,
  Interceptor,
  WebRequest,
  type HandlerInterceptor,
  type HandlerMethod,
  type HttpSession,
  type ModelAndView,
} from '@mini/web';
import type { IncomingMessage, ServerResponse } from 'node:http';

/** Opens a route to everyone. Every other route needs the login, so one that is added in a hurry is closed. */
export const Public = defineAnnotation('shop.Public');

export function isLoggedIn(session: HttpSession): boolean {
  return session.getAttribute('loggedIn') === true;
}

/** It runs before a body is read, so a visitor learns nothing from the messages of its validation. */
@Interceptor({ exclude: ['/static/**', '/docs/**', '/openapi.json'] })
export class LoginInterceptor implements HandlerInterceptor {
  async preHandle(request: IncomingMessage, _response: ServerResponse, handler: HandlerMethod): Promise<void> {
    if (handler.annotation(Public)) return;
    if (!isLoggedIn(await WebRequest.of(request).session())) throw new HttpError(401, 'Log in first.');
    // The cookie is SameSite, but a browser counts other ports and subdomains as the same site.
    const onlyReads = ['GET', 'HEAD', 'OPTIONS'].includes(request.method!);
    const sender = request.headers['sec-fetch-site'] ?? 'same-origin';
    if (!onlyReads && sender !== 'same-origin') throw new HttpError(403, 'Another site cannot change the shop.');
  }

  async postHandle(request: IncomingMessage, _response: ServerResponse, _handler: HandlerMethod, page?: ModelAndView) {
    page?.addObject('loggedIn', isLoggedIn(await WebRequest.of(request).session()));
  }
}
