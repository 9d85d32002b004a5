// Questions about a syntax tree.
import {
  visitorKeys,
  type ArrowFunctionExpression,
  type Function as FunctionNode,
  type Node,
  type ParamPattern,
} from 'oxc-parser';
import type { Parameter } from './module-table.js';

export type FunctionLiteral = FunctionNode | ArrowFunctionExpression;

export function isFunctionLiteral(node: Node): node is FunctionLiteral {
  return node.type === 'FunctionExpression' || node.type === 'ArrowFunctionExpression';
}

export function childrenOf(node: Node): Node[] {
  return (visitorKeys[node.type] ?? []).flatMap((key) => Reflect.get(node, key) as Node | Node[]).filter(Boolean);
}

/** Whether the node, or any node inside it, passes the test. */
export function contains(node: Node, test: (node: Node) => boolean): boolean {
  return test(node) || childrenOf(node).some((child) => contains(child, test));
}

export function usesSuper(node: Node): boolean {
  return contains(node, ({ type }) => type === 'Super');
}

/** The offsets at which a statement or a class's field ends. */
export function statementEnds(root: Node): Set<number> {
  const ends = new Set<number>();
  contains(root, ({ type, end }) => {
    if (/^(ExpressionStatement|(Variable|ExportDefault)Declaration|TSExportAssignment|PropertyDefinition)$/.test(type))
      ends.add(end);
    return false;
  });
  return ends;
}

/** The expression inside any parentheses and type assertions, and inside esbuild's `__name(value, 'name')`. */
export function bare(node: Node): Node {
  switch (node.type) {
    case 'ParenthesizedExpression':
    case 'TSAsExpression':
    case 'TSSatisfiesExpression':
    case 'TSTypeAssertion':
    case 'TSNonNullExpression':
      return bare(node.expression);
    case 'CallExpression':
      return pathOf(node.callee)?.join() === '__name' && node.arguments[0] ? bare(node.arguments[0]) : node;
    default:
      return node;
  }
}

/** The parts of `a.b.c` or `this.b`, or `undefined` for any other expression. */
export function pathOf(expression: Node): string[] | undefined {
  const node = bare(expression);
  if (node.type === 'Identifier') return [node.name];
  if (node.type === 'ThisExpression') return ['this'];
  if (node.type !== 'MemberExpression') return undefined;
  const name = keyName(node.property, node.computed);
  const path = pathOf(node.object);
  return path && name !== undefined ? [...path, name] : undefined;
}

/** The name of a property, or `undefined` if it is computed, private or a number. */
export function keyName(key: Node, isComputed: boolean): string | undefined {
  if (key.type === 'Identifier' && !isComputed && key.name !== '__proto__') return key.name;
  return key.type === 'Literal' && typeof key.value === 'string' && key.value !== '__proto__' ? key.value : undefined;
}

/** The statements of a body, with those in the branches of each `if`, `try` and `switch` in its place. */
export function statementsOf(nodes: readonly (Node | null | undefined)[]): Node[] {
  return nodes.flatMap((node) => {
    if (!node) return [];
    if (node.type === 'BlockStatement') return statementsOf(node.body);
    if (node.type === 'IfStatement') return statementsOf([node.consequent, node.alternate]);
    if (node.type === 'TryStatement') return statementsOf([node.block, node.handler?.body, node.finalizer]);
    if (node.type === 'SwitchStatement') return statementsOf(node.cases.flatMap(({ consequent }) => consequent));
    return node;
  });
}

/** The objects that an expression is made of: itself, the branches of a condition, or those that it freezes or merges. */
export function objectsIn(expression: Node): Node[] {
  const node = bare(expression);
  if (node.type === 'ConditionalExpression') return [node.consequent, node.alternate].flatMap(objectsIn);
  // Before ES2018, a compiler turns `{ ...base, find() {} }` into one of these calls.
  const merges =
    /^(Object\.(freeze|assign)|__(assign|spreadValues|spreadProps)|_object_?spread(_?props|2)?(\._)?|_extends)$/i;
  const isMerge = node.type === 'CallExpression' && merges.test(pathOf(node.callee)?.join('.') ?? '');
  return isMerge ? node.arguments.flatMap(objectsIn) : [node];
}

/** What a statement declares: each name, with its function or class declaration, or else its initial value. */
export function declarationsOf(statement: Node): [name: string, value: Node | null][] {
  switch (statement.type) {
    case 'ExportNamedDeclaration':
      return statement.declaration ? declarationsOf(statement.declaration) : [];
    case 'ExportDefaultDeclaration': {
      const named = declarationsOf(statement.declaration);
      return named.length > 0 ? named : [['default', statement.declaration]];
    }
    case 'TSExportAssignment':
      return [['default', statement.expression]];
    case 'ImportDeclaration':
      return statement.specifiers.map(({ local }) => [local.name, null]);
    case 'VariableDeclaration':
      return statement.declarations.flatMap(({ id, init }) => (id.type === 'Identifier' ? [[id.name, init]] : []));
    case 'FunctionDeclaration':
    case 'ClassDeclaration':
      return statement.id && !statement.declare ? [[statement.id.name, statement]] : [];
    default:
      return [];
  }
}

export function parametersOf({ params }: FunctionLiteral): Parameter[] {
  // TypeScript lets a function declare the type of `this` as if it were a parameter.
  return params.map(parameterOf).filter(({ name }) => name !== 'this');
}

/** The parameters for masking. What a function reads from `arguments` gets a made-up name, like a compiler's. */
export function loggedParametersOf(literal: FunctionLiteral): Parameter[] {
  const parameters = parametersOf(literal);
  const readsMore = contains(literal, (node) => node.type === 'Identifier' && node.name === 'arguments');
  return readsMore && !parameters.at(-1)?.isRest
    ? [...parameters, { name: '_0', hasDefault: false, isRest: true }]
    : parameters;
}

function parameterOf(pattern: ParamPattern): Parameter {
  if (pattern.type === 'TSParameterProperty') return parameterOf(pattern.parameter);
  let binding: Node = pattern;
  if (pattern.type === 'AssignmentPattern') binding = pattern.left;
  if (pattern.type === 'RestElement') binding = pattern.argument;
  return {
    name: binding.type === 'Identifier' ? binding.name : undefined,
    hasDefault: pattern.type === 'AssignmentPattern',
    isRest: pattern.type === 'RestElement',
  };
}
