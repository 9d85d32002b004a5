/** The path of the application's cookies. Under Express, the context path may hold a client's text. */
export function cookiePath(contextPath: string): string {
  return contextPath.replace(/[;<].*/, '') || '/';
}
