export { ApplicationContext } from './application-context.js';
export type { ContextOptions } from './prepare.js';
export { Environment } from './config/environment.js';
export type { Converted, SingleType, ValueType } from './config/converters.js';
export type {
  ClassRegistration,
  FactoryRegistration,
  Registration,
  RegistrationOptions,
  ValueRegistration,
} from './discovery/registrations.js';
export {
  defineAnnotation,
  type Annotated,
  type Annotation,
  type AnnotationOptions,
  type AnnotationTarget,
  type AnnotationValue,
  type Decorator,
} from './metadata/annotation.js';
export {
  Autowired,
  Bean,
  Component,
  ConditionalOnProperty,
  Configuration,
  ConfigurationProperties,
  Lazy,
  Order,
  PostConstruct,
  PreDestroy,
  Primary,
  Profile,
  Qualifier,
  Repository,
  Scope,
  Service,
  Value,
  type AutowiredOptions,
  type BeanOptions,
  type ComponentOptions,
  type ConditionOptions,
  type Injectable,
  type ScopeName,
} from './metadata/decorators.js';
export { token, type BeanKey, type BeanRef, type Class, type Token } from './metadata/token.js';
export { EventListener } from './events/listeners.js';
export { ApplicationEventPublisher } from './events/publisher.js';
export { Scheduled, type ScheduledOptions } from './scheduling/scheduled.js';
export { Logger } from './logging/logger-bean.js';
export { ProblemError, StartupError, type Problem } from './problems/problem.js';
export type { Modules } from './scan/given-modules.js';

// For extensions.
export { conversionTo, type Conversion } from './config/converters.js';
export type { Settings } from './config/settings.js';
export type { BeanInfo } from './discovery/definition.js';
export { annotationNames } from './metadata/annotation.js';
export type { Access, AnnotationUse } from './metadata/annotation-store.js';
export { reflect, type ClassInfo, type MemberInfo, type MethodInfo, type ParameterInfo } from './metadata/reflect.js';
export {
  registerExtension,
  type BeanPostProcessor,
  type Extension,
  type ExtensionHooks,
  type InspectQuery,
  type InspectSection,
  type Requests,
  type Setup,
} from './extension/extension.js';
export { readSettings } from './prepare.js';
export { didYouMean } from '../../internal/names.js';
export { MetricsSource } from './extension/metrics-source.js';
export type { MaskedRecord } from './masking/record/masked-record.js';
export type { Masker } from './masking/masker.js';
