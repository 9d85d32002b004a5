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
} from './annotations.js';
export type { MappingOptions } from './routing/mapping.js';
export {
  CookieValue,
  Field,
  ModelAttribute,
  PathVariable,
  RequestBody,
  RequestHeader,
  RequestParam,
  type ValueOptions,
} from './binding/parameter-annotations.js';
export { BindingResult, type FieldError } from './binding/binding-result.js';
export { Model, RedirectAttributes } from './binding/model.js';
export { HttpError } from './request/http-error.js';
export { MultipartFile } from './request/multipart-file.js';
export { MessageSource } from './results/message-source.js';
export { ModelAndView } from './results/model-and-view.js';
export { ResponseEntity } from './results/response-entity.js';
export { ViewResolver, type View } from './results/view-resolver.js';
export { HttpSession } from './session/http-session.js';
export { SessionStore } from './session/session-store.js';
export type { HandlerInterceptor, HandlerMethod } from './handler-interceptor.js';
export { WebRequest } from './exchange.js';
export { Filter } from './handling/filters.js';
