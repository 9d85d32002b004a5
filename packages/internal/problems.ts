/** An error stops start-up or a call. A warning is logged. Some codes are either, as the manual's errors page says. */
type Severity = 'error' | 'warning' | 'either';

/** Every code that the framework gives. A test keeps the manual's errors page in step with it. */
export const CODES = {
  FILE_NOT_FOUND: 'error',
  FILE_UNREADABLE: 'error',
  FILE_ENCODING: 'warning',
  PROPERTIES_SYNTAX: 'either',
  YAML_SYNTAX: 'error',
  PLACEHOLDER_UNRESOLVED: 'error',
  PLACEHOLDER_CYCLE: 'error',
  PLACEHOLDER_TOO_LARGE: 'error',
  INVALID_VALUE: 'either',
  UNKNOWN_KEY: 'either',
  IGNORED_SETTING: 'warning',
  MISSING_PACKAGE: 'error',

  PACKAGE_NOT_FOUND: 'error',
  PACKAGE_EMPTY: 'error',
  NO_BEANS: 'warning',
  NOT_EXPORTED: 'either',
  IMPORT_FAILED: 'error',
  NESTED_CONTEXT: 'error',
  DUPLICATE_CORE: 'error',
  XML_INVALID: 'error',
  CLASS_NOT_FOUND: 'either',
  INVALID_BEAN: 'either',
  DUPLICATE_BEAN: 'error',
  UNKNOWN_TYPE: 'error',
  UNDEFINED_TYPE: 'error',
  MISSING_BEAN: 'error',
  AMBIGUOUS_BEAN: 'error',
  DEPENDENCY_CYCLE: 'error',
  ASYNC_NOT_ALLOWED: 'error',
  UNUSED_OVERRIDE: 'error',
  PLANNING_FAILED: 'error',
  BEAN_FAILED: 'error',
  START_INTERRUPTED: 'error',
  CLOSE_FAILED: 'error',
  CLOSE_TIMEOUT: 'error',
  NO_REQUEST: 'error',
  CONTEXT_CLOSED: 'error',
  LOG_RECORDS_DROPPED: 'warning',

  AOP_NOT_INSTALLED: 'error',
  POINTCUT_SYNTAX: 'error',
  UNKNOWN_POINTCUT: 'error',
  POINTCUT_CYCLE: 'error',
  UNKNOWN_ANNOTATION: 'error',
  POINTCUT_NO_MATCH: 'either',
  POINTCUT_MEANING: 'either',
  INVALID_ASPECT: 'either',
  UNKNOWN_ADVICE: 'error',
  ASYNC_ADVICE: 'error',
  FUNCTION_FIELD: 'warning',
  SELF_CALL: 'warning',
  LAZY_RESULT: 'warning',
  FROZEN_BEAN: 'error',
  SHARED_BEAN: 'error',
  MODULE_SKIPPED: 'warning',
  BUNDLE_VERSION: 'error',
  NO_ASPECTS: 'warning',
  NOT_SCANNED: 'warning',
  NOT_REGISTERED: 'error',

  TRANSACTION_REQUIRED: 'error',
  TRANSACTION_FORBIDDEN: 'error',
  TRANSACTION_ENDED: 'error',
  UNEXPECTED_ROLLBACK: 'error',
  NESTED_UNSUPPORTED: 'error',
  CALL_TIMEOUT: 'error',
  CIRCUIT_OPEN: 'error',
  LIMIT_EXCEEDED: 'error',

  PATH_SYNTAX: 'error',
  INVALID_MAPPING: 'either',
  DUPLICATE_MAPPING: 'error',
  NOT_A_CONTROLLER: 'warning',
  UNKNOWN_PATH_VARIABLE: 'error',
  UNBINDABLE_PARAMETER: 'error',
  UNTYPED_FORM_FIELD: 'warning',
  INVALID_WEB_BEAN: 'either',
  LISTEN_FAILED: 'either',
  INCOMPLETE_OPENAPI: 'warning',
} as const satisfies Record<string, Severity>;

export type ProblemCode = keyof typeof CODES;

/** What is wrong and how to fix it, from code that does not know the place. */
export interface Fault {
  readonly message: string;
  readonly remedy: string;
}

/** The public `Problem` takes any code, since extensions bring their own. The framework's come from the catalogue. */
interface KnownProblem extends Fault {
  readonly code: ProblemCode;
  readonly place: string;
  readonly cause?: unknown;
}

export function problem(
  code: ProblemCode,
  place: string,
  message: string,
  remedy: string,
  cause?: unknown,
): KnownProblem {
  return cause === undefined ? { code, place, message, remedy } : { code, place, message, remedy, cause };
}

export function messageOf(thrown: unknown): string {
  if (thrown instanceof Error) return thrown.message;
  try {
    return String(thrown);
  } catch {
    // An object without a prototype cannot be turned into text.
    return Object.prototype.toString.call(thrown);
  }
}
