// Finds the functions and classes that a module defines: the forms that `module(…)` reaches.
import type { Class as ClassNode, Node, ObjectExpression, Program } from 'oxc-parser';
import { assignmentsOf, helpersAmong, isDefaultExport, moduleBody } from './compiler-output.js';
import type { MarkWriter } from './mark-writer.js';
import type { Place } from './module-table.js';
import {
  bare,
  declarationsOf,
  isFunctionLiteral,
  keyName,
  objectsIn,
  parametersOf,
  pathOf,
  statementsOf,
  usesSuper,
  type FunctionLiteral,
} from './syntax.js';

type Owner = Omit<Place, 'name'>;
type Marked = { readonly literal: FunctionLiteral; readonly call?: number };
type MarkMember = (value: Node, place: Place, inferredName?: string) => void;

/** Returns the compiler's helpers, which it has left alone. */
export function markDefinitions(program: Program, path: string, marks: MarkWriter): Set<Node> {
  const scope = moduleBody(program);
  const declared = scope.body.flatMap((statement) =>
    declarationsOf(statement).map(([name, value]) => ({ name, value, statement })),
  );
  const names = new Set(declared.map(({ name }) => name));
  // Of two function declarations with one name, only the last exists.
  const hoisted = new Map(declared.filter(({ value }) => isHoisted(value)).map(({ name, value }) => [name, value]));
  const nameFor = (name: string): string => (isDefaultExport(name, path) ? 'default' : name);
  const helpers = helpersAmong(declared);

  for (const { name, value } of declared) {
    const isReplaced = isHoisted(value) && hoisted.get(name) !== value;
    if (value && !isReplaced && !helpers.has(bare(value))) topLevel(value, nameFor(name), name);
  }
  for (const { target, value } of statementsOf(scope.body).flatMap(assignmentsOf)) {
    const parts = target[0] === 'module' && target[1] === 'exports' ? target.slice(1) : target;
    const isExport = parts[0] === 'exports';
    const [first = 'default', member, deeper] = isExport ? parts.slice(1) : parts;
    if (!isExport && !names.has(first)) continue;
    if (member === undefined) topLevel(value, nameFor(first), isExport ? undefined : first);
    else if (deeper === undefined) markValue(value, { owner: ownerFor(nameFor(first)), name: member });
  }
  return helpers;

  /** Marks what a top-level name holds. `inferredName` is the `name` that an anonymous function gets there. */
  function topLevel(node: Node, name: string, inferredName: string | undefined): void {
    const value = bare(node);
    const objects = objectsIn(value).filter((each) => each.type === 'ObjectExpression');
    const owner = ownerFor(name);
    const callee = value.type === 'CallExpression' ? bare(value.callee) : undefined;
    if (value.type === 'AssignmentExpression') {
      topLevel(value.right, name, value.left.type === 'Identifier' ? value.left.name : undefined);
    } else if (isClass(value)) {
      markClass(value, name);
    } else if (objects.length > 0) {
      for (const object of objects) markMembers(object, { owner }, owner === '' ? moduleMember : markValue);
    } else if (callee && isFunctionLiteral(callee)) {
      markFactory(callee, { owner }, true);
    } else if (isHoisted(value)) {
      marks.declaration(value, { owner: '', name }, scope);
      markFactory(value, { owner });
    } else {
      if (value.type === 'NewExpression') marks.instance(value);
      // `module.exports = function place() {}` is no anonymous default export.
      const ownName = name === 'default' && value.type === 'FunctionExpression' ? value.id?.name : undefined;
      moduleMember(value, { owner: '', name: nameFor(ownName ?? name) }, inferredName);
    }
  }

  /** A function of the module itself, which may be a factory. */
  function moduleMember(value: Node, place: Place, inferredName?: string): void {
    const marked = markValue(value, place, inferredName);
    if (marked) markFactory(marked.literal, { owner: ownerFor(place.name), call: marked.call });
  }

  /** Marks a function literal, or the one in a call such as `catchAsync(async () => {})`. */
  function markValue(node: Node, place: Place, inferredName?: string): Marked | undefined {
    const value = bare(node);
    // For standard decorators, tsc writes a field's value as `(__runInitializers(…), value)`.
    if (value.type === 'SequenceExpression') return markValue(value.expressions.at(-1)!, place);
    if (value.type === 'Property' && isFunctionLiteral(value.value)) {
      marks.method(value, value.value, place);
      return { literal: value.value };
    }
    if (isFunctionLiteral(value)) {
      marks.expression(value, place, inferredName);
      return { literal: value };
    }
    // What a function gives to a call is a callback, as in `return { handler: all.find(…) }`.
    const [literal, another] = place.per === 'call' ? [] : literalArguments(value);
    if (!literal || another) return undefined;
    const call = marks.call(value);
    marks.expression(literal, { ...place, call });
    return { literal, call };
  }

  function markMembers(object: ObjectExpression, owner: Owner, markMember: MarkMember): void {
    for (const property of object.properties) {
      if (property.type !== 'Property') continue;
      const name = property.kind === 'init' ? keyName(property.key, property.computed) : undefined;
      if (name === undefined) continue;
      // The mark moves a method into an object of its own, where `super` would mean another one.
      if (!property.method) markMember(property.value, { ...owner, name }, name);
      else if (!usesSuper(property)) markMember(property, { ...owner, name });
    }
  }

  /** Marks the members of the objects that a function returns, and those that it attaches to a parameter or `this`. */
  function markFactory(factory: FunctionLiteral, given: Owner, runsOnce = false): void {
    const { body } = factory;
    if (!body) return;
    const owner: Owner = { ...given, per: 'call' };
    const block = body.type === 'BlockStatement' ? body : undefined;
    const statements = statementsOf([block]);
    const results = block
      ? statements.flatMap((each) => (each.type === 'ReturnStatement' && each.argument) || [])
      : [body];
    const locals = new Map(block?.body.flatMap(declarationsOf));
    const holders = new Set(['this', ...parametersOf(factory).map(({ name }) => name)]);
    /** A local's value, or the node itself if it names none. Each local is given once. */
    const resolve = (node: Node): { value: Node; localName?: string } => {
      const value = bare(node);
      const local = value.type === 'Identifier' && locals.get(value.name);
      if (!local) return { value };
      locals.delete(value.name);
      return { value: local, localName: value.name };
    };
    const markMember: MarkMember = (node, place, inferredName) => {
      const { value, localName } = resolve(node);
      if (block && isHoisted(value)) marks.declaration(value, place, block);
      else markValue(value, place, localName ?? inferredName);
    };

    const sitesBefore = marks.siteCount;
    // A compiler puts a class that has standard decorators in a function, and calls that at once.
    for (const node of runsOnce ? [...locals.values(), ...results] : [])
      if (node && isClass(node)) markClass(node, given.owner || 'default');
    for (const result of results.flatMap(objectsIn)) {
      const { value, localName } = resolve(result);
      holders.add(localName);
      for (const object of objectsIn(value))
        if (object.type === 'ObjectExpression') markMembers(object, owner, markMember);
    }
    for (const { target, value } of statements.flatMap(assignmentsOf))
      if (target.length === 2 && holders.has(target[0])) markMember(value, { ...owner, name: target[1]! });
    if (marks.siteCount > sitesBefore) marks.factory(body);
  }

  function markClass(node: ClassNode, bindingName: string): void {
    const owner = node.id?.name ?? bindingName;
    marks.class(node, owner);
    const markAssigned = (statements: readonly Node[], per: Place['per']): void => {
      for (const { target, value } of statementsOf(statements).flatMap(assignmentsOf))
        if (target.length === 2 && (target[0] === 'this' || (!per && target[0] === owner)))
          markValue(value, { owner, name: target[1]!, per });
    };
    for (const member of node.body.body) {
      if (member.type === 'StaticBlock') markAssigned(member.body, undefined);
      if (member.type === 'PropertyDefinition' && member.value) {
        const name = keyName(member.key, member.computed);
        if (name !== undefined)
          markValue(member.value, { owner, name, per: member.static ? undefined : 'instance' }, name);
      } else if (member.type === 'MethodDefinition' && member.value.body) {
        const name = member.kind === 'method' ? keyName(member.key, member.computed) : undefined;
        if (member.kind === 'constructor') markAssigned(member.value.body.body, 'instance');
        else if (name !== undefined && member.static) marks.staticMethod(node, member.value, { owner, name });
      }
    }
  }
}

/** The members of a default export count as the module's own. */
function ownerFor(name: string): string {
  return name === 'default' ? '' : name;
}

function isHoisted(node: Node | null): node is FunctionLiteral & { type: 'FunctionDeclaration' } {
  return node?.type === 'FunctionDeclaration';
}

function isClass(node: Node): node is ClassNode {
  return node.type === 'ClassDeclaration' || node.type === 'ClassExpression';
}

/** The function literals that a call is given, at any depth of calls. Those in `Router().get(…)` are callbacks. */
function literalArguments(node: Node): FunctionLiteral[] {
  if (node.type !== 'CallExpression') return [];
  const callee = bare(node.callee);
  if (isFunctionLiteral(callee) || (callee.type === 'MemberExpression' && !pathOf(callee))) return [];
  return node.arguments.map(bare).flatMap((each) => (isFunctionLiteral(each) ? each : literalArguments(each)));
}
