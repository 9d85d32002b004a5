import { Value } from '@mini/core';
import {
  Controller,
  GetMapping,
  HttpSession,
  ModelAndView,
  PostMapping,
  RedirectAttributes,
  RequestParam,
} from '@mini/web';
import { createHash, timingSafeEqual } from 'node:crypto';
import { Public } from './login-interceptor.js';

@Controller()
export class LoginController {
  readonly #expected: Buffer;

  constructor(@Value('${shop.password}') password: string) {
    if (!password) throw new Error('shop.password is empty. Set it, or SHOP_PASSWORD.');
    this.#expected = digest(password);
  }

  @GetMapping('/login')
  @Public()
  form(): string {
    return 'login';
  }

  @PostMapping('/login')
  @Public()
  logIn(@RequestParam('password') password: string, session: HttpSession, redirect: RedirectAttributes) {
    if (!timingSafeEqual(digest(password), this.#expected)) {
      return new ModelAndView('login', { error: 'password.wrong' }, 403);
    }
    // An id that someone else knew before the login is worth nothing after it.
    session.regenerate();
    session.setAttribute('loggedIn', true);
    redirect.addFlashAttribute('notice', ['logged-in']);
    return 'redirect:/';
  }

  @PostMapping('/logout')
  logOut(session: HttpSession): string {
    session.invalidate();
    return 'redirect:/';
  }
}

/** Digests have one length, which `timingSafeEqual` needs. */
function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}
