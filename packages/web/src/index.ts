import { registerExtension } from '@mini/core';
import { web } from './extension.js';

registerExtension(web());

export { web };
export { createDispatcher, WebApplication } from './server/web-application.js';
export {
  ArgumentResolver,
  Controller,
  ControllerAdvice,
  Converter,
  DeleteMapping,
  ExceptionHandler,
  GetMapping,
  Interceptor,
  PatchMapping,
  PostMapping,
  PutMapping,
  RequestMapping,
  ResponseBody,
  ResponseStatus,
  RestController,
  RestControllerAdvice,
  type InterceptorOptions,
  type MappingDecorator,
  type Stereotype,
} from './declarations/annotations.js';
export type { ArgumentList, MappingOptions, OneOrMore } from './declarations/mapping-options.js';
export {
  CookieValue,
  Field,
  ModelAttribute,
  PathVariable,
  RequestBody,
  RequestHeader,
  RequestParam,
  type BodyOptions,
  type BoundType,
  type ValueDecorator,
  type ValueOptions,
} from './declarations/parameter-annotations.js';
export { BindingResult, type FieldError } from './binding/binding-result.js';
export { Model, RedirectAttributes } from './views/model.js';
export { HttpError, type HeaderValues, type HttpErrorOptions } from './http/http-error.js';
export { MultipartFile } from './request/multipart-file.js';
export { MessageSource } from './views/message-source.js';
export { ModelAndView } from './views/model-and-view.js';
export { ResponseEntity } from './results/response-entity.js';
export { ServerSentEvent } from './results/server-sent-event.js';
export { ViewResolver, type View } from './views/view-resolver.js';
export { HttpSession } from './session/http-session.js';
export { SessionStore } from './session/session-store.js';
export type { HandlerInterceptor, HandlerMethod } from './exchange/handler-interceptor.js';
export { WebRequest } from './exchange/exchange.js';
export { Filter } from './handling/filters.js';
export { HealthCheck } from './management/health-check.js';
export { HandlerMapping } from './exchange/handler-mapping.js';
export { LocaleResolver, ThemeResolver } from './preferences/resolvers.js';
