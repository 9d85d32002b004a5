import { problem } from '../../../internal/problems.js';
import type { Settings } from '../config/settings.js';
import type { Report } from '../problems/problem.js';

const KEY = 'scan.exclude';

/** Ways to write a path that look right, and what the scan would need instead. */
const CORRECTIONS: readonly ((glob: string) => string)[] = [
  (glob) => glob.replaceAll('\\', '/'),
  (glob) => glob.replaceAll('.', '/'),
  (glob) => glob.replace(/\.([cm]?)ts$/, '.$1js'),
  (glob) => glob.replace(/\.([cm]?)js$/, '.$1ts'),
  (glob) => glob.replace(/^(src|dist)?\//, ''),
];

/**
 * Reads `scan.exclude` into a test for paths; `undefined` where nothing is excluded. As in `.gitignore`, a glob that
 * starts with `!` takes back what earlier ones excluded. `paths` are those that the scan has found.
 */
export async function readExclusions(
  paths: readonly string[],
  settings: Settings,
  report: Report,
): Promise<((path: string) => boolean) | undefined> {
  // The commas in {a,b} belong to the glob.
  const entries = (settings.get(KEY) ?? '').split(/,(?![^{]*\})/).filter((entry) => entry.trim() !== '');
  if (entries.length === 0) return undefined;
  const { default: picomatch } = await import('picomatch');
  const matcherOf = (glob: string): ((path: string) => boolean) => {
    const matches = picomatch(glob === '' ? [] : [glob, `${glob}/**`]);
    return (path) => matches(path);
  };
  const warn = (message: string, remedy: string): void =>
    report.warn(problem('INVALID_VALUE', settings.placeOf(KEY), message, remedy));

  const rules = entries.map((entry) => {
    // !(a|b) is a glob of its own.
    const keeps = /^\s*!(?!\()/.test(entry);
    const glob = entry
      .trim()
      .slice(keeps ? 1 : 0)
      .replace(/^\.\/|\/$/g, '');
    const matches = matcherOf(glob);
    const corrections = paths.some(matches) ? [] : CORRECTIONS.map((correct) => correct(glob));
    const meant = corrections.find((each) => paths.some(matcherOf(each)));
    if (meant) warn(`"${glob}" matches no scanned file.`, `Did you mean "${meant}"? Give paths under "root".`);
    return { keeps, matches };
  });
  const excludesTheRest = rules[0]?.keeps === true;
  if (excludesTheRest) {
    const remedy = 'Put what to exclude first, and the exceptions after it: shop/old, !shop/old/keep.js.';
    warn('The list starts with "!", so everything that it does not name is excluded.', remedy);
  }
  return (path) => {
    const last = rules.findLast(({ matches }) => matches(path));
    return last ? !last.keeps : excludesTheRest;
  };
}
