export { ApplicationContext } from './application-context.js';
export type { ContextOptions } from './prepare.js';
export { Environment } from './config/environment.js';
export type { ValueType } from './config/converters.js';
export type { Registration } from './discovery/registrations.js';
export { defineAnnotation, type Annotation, type AnnotationValue, type Decorator } from './metadata/annotation.js';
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
  type ComponentOptions,
} from './metadata/decorators.js';
export { token, type Class, type Token } from './metadata/token.js';
export { Logger } from './plan/logger-bean.js';
export { StartupError, type Problem } from './problems/problem.js';

// For extensions.
export { conversionTo, type Conversion } from './config/converters.js';
export type { Settings } from './config/settings.js';
export type { BeanInfo } from './discovery/definition.js';
export { annotationNames } from './metadata/annotation.js';
export { reflect, type ClassInfo, type MethodInfo, type ParameterInfo } from './metadata/reflect.js';
export {
  registerExtension,
  type BeanPostProcessor,
  type Extension,
  type ExtensionHooks,
  type InspectSection,
  type Setup,
} from './plan/extension.js';
export { didYouMean } from './problems/did-you-mean.js';
