import jsTokens from 'js-tokens';

interface WrittenParameter {
  /** Missing where the parameter is destructured. */
  name?: string;
  hasDefault: boolean;
  isRest: boolean;
}

const BLANK = new Set(['WhiteSpace', 'LineTerminatorSequence', 'SingleLineComment', 'MultiLineComment']);

/** Reads the parameters of a method, or of a class's own constructor, from its source text. */
export function parameterList(method: Function): WrittenParameter[] {
  const parameters: WrittenParameter[] = [];
  let current: WrittenParameter | undefined;
  let listDepth: number | undefined;
  let depth = 0;
  let previous = '';
  const source = Function.prototype.toString.call(method);
  const ofClass = isClassSyntax(method);
  for (const { type, value } of jsTokens(source)) {
    if (BLANK.has(type)) continue;
    const sign = type === 'Punctuator' ? value : undefined;
    if (sign === '=>' && depth === 0 && !ofClass) return [{ name: previous, hasDefault: false, isRest: false }];
    if (depth === listDepth) {
      if (sign === ')') break;
      if (sign === ',') {
        current = undefined;
        continue;
      }
      if (!current) parameters.push((current = { hasDefault: false, isRest: sign === '...' }));
      if (sign === '=') current.hasDefault = true;
      else if (type === 'IdentifierName' && !current.hasDefault) current.name ??= value;
    }
    if (sign === '(' && (ofClass ? depth === 1 && previous === 'constructor' : depth === 0)) listDepth ??= depth + 1;
    previous = value;
    if (sign === '(' || sign === '[' || sign === '{' || type === 'TemplateHead') depth++;
    else if (sign === ')' || sign === ']' || sign === '}' || type === 'TemplateTail') depth--;
  }
  return parameters;
}

/** How many arguments it requires. `length` stops counting at the first default, though later ones may have none. */
export function arityOf(method: Function): number {
  const mayHaveDefault = isClassSyntax(method) ? /\bconstructor\s*\([^)=]*=/ : /^[^()=]*\([^)=]*=/;
  if (!mayHaveDefault.test(Function.prototype.toString.call(method))) return method.length;
  const last = parameterList(method).findLastIndex(({ hasDefault, isRest }) => !hasDefault && !isRest);
  return Math.max(method.length, last + 1);
}

export function isClassSyntax(type: Function): boolean {
  return /^class[\s{]/.test(Function.prototype.toString.call(type));
}
