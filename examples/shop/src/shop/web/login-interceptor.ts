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

/** Puts a route that only reads behind the login. One that changes something is there without it. */
export const NeedsLogin = defineAnnotation('shop.NeedsLogin');

export function isLoggedIn(session: HttpSession): boolean {
  return session.getAttribute('loggedIn') === true;
}

@Interceptor({ exclude: '/login' })
export class LoginInterceptor implements HandlerInterceptor {
  async preHandle(request: IncomingMessage, _response: ServerResponse, handler: HandlerMethod): Promise<void> {
    const onlyReads = ['GET', 'HEAD', 'OPTIONS'].includes(request.method!);
    if (onlyReads && !handler.annotation(NeedsLogin)) return;
    if (!isLoggedIn(await WebRequest.of(request).session())) throw new HttpError(401, 'Log in first.');
    // The cookie is SameSite, but a browser counts other ports and subdomains as the same site.
    const sender = request.headers['sec-fetch-site'] ?? 'same-origin';
    if (!onlyReads && sender !== 'same-origin') throw new HttpError(403, 'Another site cannot change the shop.');
  }

  async postHandle(request: IncomingMessage, _response: ServerResponse, _handler: HandlerMethod, page?: ModelAndView) {
    page?.addObject('loggedIn', isLoggedIn(await WebRequest.of(request).session()));
  }
}
