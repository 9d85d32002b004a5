// Lists the functions of a module that got no mark, for `aop.explain`.
import type { Node } from 'oxc-parser';
import { OUT_OF_REACH, type PassedOver } from './module-table.js';
import { bare, childrenOf, isFunctionLiteral, keyName, pathOf, usesSuper } from './syntax.js';

/** Leaves out the callbacks and local functions inside a function, which nobody expects to be advised. */
export function passedOver(root: Node, reached: ReadonlySet<Node>, helpers: ReadonlySet<Node>): PassedOver[] {
  const found: PassedOver[] = [];

  function visit(node: Node, parent: Node, isInFunction: boolean): void {
    if (helpers.has(node)) return;
    const isCalledAtOnce = parent.type === 'CallExpression' && bare(parent.callee) === node;
    const isFunction = (node.type === 'FunctionDeclaration' || isFunctionLiteral(node)) && !isCalledAtOnce;
    if (isFunction && !reached.has(node)) {
      const isInner = isInFunction && !/Property|Method|Assignment|Return|Arrow/.test(parent.type);
      if (!isInner) found.push({ name: node.id?.name ?? nameIn(parent), reason: reasonFor(parent) });
      return;
    }
    for (const child of childrenOf(node)) visit(bare(child), node, isInFunction || isFunction);
  }

  visit(root, root, false);
  return found;
}

function nameIn(parent: Node): string {
  if ('key' in parent && parent.key.type === 'PrivateIdentifier') return `#${parent.key.name}`;
  if ('key' in parent) return keyName(parent.key, false) ?? 'a member';
  if (parent.type === 'CallExpression') return `a function for ${pathOf(parent.callee)?.join('.') ?? 'a call'}`;
  if (parent.type === 'VariableDeclarator' && parent.id.type === 'Identifier') return parent.id.name;
  const path = parent.type === 'AssignmentExpression' ? pathOf(parent.left) : undefined;
  return path?.filter((part) => part !== 'prototype').join('.') ?? 'a nameless function';
}

function reasonFor(parent: Node): string {
  if (!('key' in parent && 'computed' in parent)) return OUT_OF_REACH;
  if ('kind' in parent && (parent.kind === 'get' || parent.kind === 'set')) return 'it is an accessor';
  if (keyName(parent.key, parent.computed) === undefined) return 'its name is private or computed';
  return parent.type === 'Property' && usesSuper(parent)
    ? "it is an object literal's method that uses super"
    : OUT_OF_REACH;
}
