/** The form in which names that ignore letter case, `-` and `_` are compared, as the framework's keys do. */
export function relax(name: string): string {
  return name.toLowerCase().replace(/[-_]/g, '');
}
