const ROUTES =
  'Routes come from @Controller methods, from beans whose name starts with "/", and from a HandlerMapping bean.';
const VIEWS =
  'Remove it, and set the keys web.view.prefix and web.view.suffix, or provide a ViewResolver bean of your own.';
const INTERCEPTORS = 'Mark each interceptor class @Interceptor(), and give it its paths there.';
const LOCALES = 'Set the keys web.locale and web.locale-parameter, or provide a LocaleResolver bean.';
const THEMES = 'Set the keys web.theme and web.theme-parameter, or provide a ThemeResolver bean.';
const CONVERTERS = 'Mark a class @Converter(TheType) for each type that is read from text.';
const SCHEMAS = 'Give @RequestBody or @ModelAttribute a schema, such as one from zod.';
const JSON_BODIES = 'Remove it: bodies are read and written as JSON, and a class decides its own with toJSON().';
const JOBS = 'Remove it, and mark each job @Scheduled({ every }) or @Scheduled({ cron }).';
const CACHES = 'Remove it: @Cacheable works as it is, in memory or on a CacheStore bean.';
const LOGIN = 'There is no security module: guard the routes with an @Interceptor().';
const ASPECTS = 'Declare each aspect with the keys aspect.<name>.pointcut and aspect.<name>.class.';
const PLACEHOLDERS = 'Use <context:property-placeholder location="…"/>.';
const POST_PROCESSORS = 'Write an aspect, or an extension that has a postProcessor.';

type Replacements = readonly (readonly [RegExp, string])[];

/** Elements, and attributes as `element@attribute`. */
const MARKUP: Replacements = [
  [
    /^mvc:interceptors?$/,
    `${INTERCEPTORS} For a language or a theme, set web.locale-parameter or web.theme-parameter.`,
  ],
  [/^mvc:view-resolvers$/, VIEWS],
  [/^mvc:(redirect-|status-)?(view-)?controller$/, "Write a @GetMapping method that returns the view's name."],
  [/^mvc:cors$/, 'Provide the middleware of the package cors as a Filter bean.'],
  [/^mvc:message-converters$|@content-negotiation-manager$/, JSON_BODIES],
  [/^mvc:argument-resolvers$/, 'Mark each class @ArgumentResolver(TheType).'],
  [/@conversion-service$/, CONVERTERS],
  [/@validator$/, SCHEMAS],
  [/^aop:config$/, ASPECTS],
  [/^aop:scoped-proxy$/, 'Remove it: a request bean is always injected as a stand-in.'],
  [/@expose-proxy$/, "Set aop.weaving=inline, which advises a bean's calls to itself, and remove it."],
  [/^tx:annotation-driven$/, 'Remove it: @Transactional works wherever there is a TransactionManager bean.'],
  [/^tx:/, 'Set aspect.tx.use=transaction, and choose the methods in aspect.tx.pointcut.'],
  [/^task:/, JOBS],
  [/^cache:/, CACHES],
  [/^(security|sec):/, LOGIN],
  [/^context:exclude-filter$/, 'List the files or folders to skip in the key scan.exclude.'],
  [
    /^context:include-filter$|@use-default-filters$/,
    'The scan takes every marked class. Narrow it with scanPackage and scan.exclude.',
  ],
  [/^util:properties$/, PLACEHOLDERS],
  [/^util:/, 'Write the <list>, <set>, <map> or <props> inside the property that takes it.'],
  [/^(jdbc|jee|jpa|mybatis):/, 'Make the database client in a @Bean method.'],
  [/^import$/, 'List every file in the key beans.xml, separated by commas.'],
  [/^alias$/, 'List further names in the attribute "name" of the <bean>.'],
  [/^idref$/, 'Use <value> for the name of a bean, or <ref> for the bean.'],
  [
    /^web-app$/,
    'A web.xml has no counterpart: WebApplication.run() starts the server. Name only bean files in beans.xml.',
  ],
  [/^beans$|@profile$/, "Set beans.xml in the profile's own properties file, or mark the classes @Profile()."],
  [/^lookup-method$/, 'Inject the ApplicationContext, and call getBean.'],
  [/^qualifier$/, 'Mark the class @Qualifier(), or name the bean in a ref.'],
  [/@factory-(method|bean)$/, 'Call the factory in a @Bean method.'],
  [/@(parent|abstract|merge)$/, 'Repeat the properties in each bean, or give a superclass their defaults.'],
  [/@(default-)?autowire$/, 'Mark the fields @Autowired(), or give each <property> a ref.'],
  [/@depends-on$/, 'Inject that bean with a ref, which has it built first.'],
  [/^beans@default-/, 'Give lazy-init, init-method or destroy-method to each <bean>.'],
  [/@c:/, 'Use <constructor-arg>.'],
];

/** Spring's classes, and those of the libraries that its tutorials use. */
const CLASSES: Replacements = [
  [/Locale(Resolver|ChangeInterceptor)$/, LOCALES],
  [/Theme(Resolver|Source|ChangeInterceptor)$/, THEMES],
  [/JsonView$/, 'Mark the handler @ResponseBody(), and return the data.'],
  [/ViewResolver$|\.(view|thymeleaf)\./, VIEWS],
  [/Handler(Mapping|Adapter)$/, `Remove it. ${ROUTES} ${INTERCEPTORS}`],
  [/MessageSource$/, 'Remove it, and name the files in the key web.messages.basename.'],
  [/MultipartResolver$/, 'Remove it: uploads work as they are, up to web.max-upload-size.'],
  [/ConversionService/, CONVERTERS],
  [/\.validation\./, SCHEMAS],
  [/MessageConverter$|ContentNegotiation/, JSON_BODIES],
  [/ExceptionResolver$/, 'Write @ExceptionHandler methods in a @ControllerAdvice class.'],
  [/\.mvc\..*Controller$/, `Remove it. ${ROUTES}`],
  [/PlaceholderConfigurer$|PropertiesFactoryBean$/, PLACEHOLDERS],
  [/Transaction/, 'Provide a TransactionManager from @mini/aop in a @Bean method, such as a PgTransactionManager.'],
  [
    /\.(jdbc|orm|data|mybatis|hibernate)\.|DataSource$/,
    'Make the database client in a @Bean method, such as a Pool from pg or that of an ORM.',
  ],
  [/\.scheduling\./, JOBS],
  [/\.cache\./, CACHES],
  [/\.security\./, LOGIN],
  [/\.aop\./, ASPECTS],
  [/FactoryBean$/, 'Make the object in a @Bean method.'],
  [/./, "Java's classes do not exist here: remove it, or name a class of yours."],
];

/** The methods of Spring's interfaces, which it would call, each with what to write. */
export const CALLBACKS = new Map([
  ['afterPropertiesSet', 'Add init-method="afterPropertiesSet".'],
  ['getObject', 'If this is a FactoryBean, make its object in a @Bean method.'],
  ['postProcessBeforeInitialization', POST_PROCESSORS],
  ['postProcessAfterInitialization', POST_PROCESSORS],
  ['postProcessBeanFactory', 'Write an extension, or change the bean in its file.'],
]);

export function isSpringClass(className: string): boolean {
  return className.startsWith('org.springframework.');
}

export function isLibraryClass(className: string): boolean {
  return /^(org\.(apache|mybatis|hibernate|thymeleaf)|com\.(alibaba|mchange|zaxxer|mysql))\./.test(className);
}

/** What does the job of a Java class here. */
export function replacementForClass(className: string): string {
  return CLASSES.find(([pattern]) => pattern.test(className))![1];
}

/** What does the job of one of Spring's elements or attributes here. */
export function replacementForMarkup(element: string, attribute?: string): string | undefined {
  const name = attribute === undefined ? element : `${element}@${attribute}`;
  return MARKUP.find(([pattern]) => pattern.test(name))?.[1];
}
