const ROUTES = 'Routes come from @Controller methods, and from beans whose name starts with "/".';

/** Spring's own elements and classes, as its XML files name them, and what does their job here. */
const REPLACEMENTS: readonly (readonly [RegExp, string])[] = [
  [/^mvc:resources$/, 'Set the keys web.static.location and web.static.mapping.'],
  [/^mvc:interceptors?$/, 'Mark each interceptor class @Interceptor(), and give it its paths there.'],
  [/^aop:config$/, 'Declare each aspect with the keys aspect.<name>.pointcut and aspect.<name>.class.'],
  [/^tx:annotation-driven$/, 'Remove it: @Transactional works wherever there is a TransactionManager bean.'],
  [/^import$/, 'List every file in the key beans.xml, separated by commas.'],
  [
    /^mvc:view-resolvers$|^org\.springframework\..*ViewResolver$/,
    'Remove it, and set the keys web.view.prefix and web.view.suffix, or provide a ViewResolver bean of your own.',
  ],
  [/^org\.springframework\..*Handler(Mapping|Adapter)$/, `Remove it. ${ROUTES}`],
  [/^org\.springframework\..*PlaceholderConfigurer$/, 'Use <context:property-placeholder location="…"/>.'],
  [/^org\.springframework\./, "Spring's own classes do not exist here: remove it, or name a class of yours."],
];

export function replacementFor(elementOrClass: string): string | undefined {
  return REPLACEMENTS.find(([pattern]) => pattern.test(elementOrClass))?.[1];
}
