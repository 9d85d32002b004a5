import type { Argument } from '../binding/argument.js';
import type { PlannedRoute } from '../handling/controllers.js';
import { MULTIPART, URL_ENCODED } from '../http/media-type.js';
import type { Condition } from '../routing/mapping.js';
import type { Content, Operation, Parameter, RequestBody, Schema, Style } from './document-types.js';
import type { PathTemplate } from './path-template.js';
import type { Field, RouteSchemas } from './route-schemas.js';
import { FILE, TEXT } from './type-schemas.js';

const METHODS_WITH_FORMS = ['POST', 'PUT', 'PATCH'];
/** `pet[name]=Rex`, which is one of the ways in which a form's nested fields are read. */
const NESTED: Style = { style: 'deepObject', explode: true };
/** `tag=a&tag=b`. Unless it is told, Swagger UI sends a form's list as `tag=a,b`, which is one value here. */
const REPEATED: Style = { style: 'form', explode: true };

/** What a route takes from a request of one method: its parameters and its body. */
export async function describeRequest(
  route: PlannedRoute,
  method: string,
  template: PathTemplate,
  schemas: RouteSchemas,
): Promise<Pick<Operation, 'parameters' | 'requestBody'>> {
  const from = (source: Argument['source']) => route.handler.arguments.filter((each) => each.source === source);
  const named = (source: Argument['source']) => Promise.all(from(source).map((each) => schemas.fieldOf(each)));

  const [body] = from('body');
  const formFields = from('form').flatMap((form) => schemas.fieldsOf(schemas.ofArgument(form)));
  // A path variable fills the field of its name, which a client therefore does not send.
  const isVariable = ({ name }: Field): boolean => route.pattern.variables.includes(name);
  const sent = [...(await named('param')), ...formFields.filter((field) => !isVariable(field))];
  const fields = withConditions(sent, route.params);

  // The dispatcher reads a field from the query string and from a form alike, so this picks the more natural place.
  const hasFile = fields.some(({ schema }) => holdsFile(schema, schemas));
  const formTypes = route.consumes.filter((type) => type === URL_ENCODED || type === MULTIPART);
  const suggestsForm = from('form').length > 0 || formTypes.length > 0 || hasFile;
  const isForm = !body && suggestsForm && METHODS_WITH_FORMS.includes(method);
  if (formTypes.length === 0) formTypes.push(hasFile ? MULTIPART : URL_ENCODED);

  const variables = [...(await named('path')), ...formFields.filter(isVariable)];
  const headers = withConditions(await named('header'), route.headers, (name) => name.toLowerCase());
  const parameters = [
    ...template.parametersFor(variables),
    ...(isForm ? [] : fields).map((field) => ({ ...parameter('query', field), ...styleOf(field, schemas) })),
    ...headers.map((field) => parameter('header', field)),
    ...(await named('cookie')).map((field) => parameter('cookie', field)),
  ];
  if (isForm) return { parameters, requestBody: describeForm(fields, formTypes, schemas) };
  return { parameters, requestBody: body && describeBody(body, route, schemas) };
}

function parameter(place: Parameter['in'], { name, required, schema }: Field): Parameter {
  return { name, in: place, required, description: schema.description as string | undefined, schema };
}

/** Gives each name one field, which is required if the mapping's `params` or `headers` ask for it. */
function withConditions(
  fields: readonly Field[],
  conditions: readonly Condition[],
  keyOf = (name: string) => name,
): Field[] {
  const byName = new Map<string, Field>();
  for (const field of fields) if (!byName.has(keyOf(field.name))) byName.set(keyOf(field.name), field);
  for (const { name, value, isNegated } of conditions) {
    if (isNegated) continue;
    const field = byName.get(keyOf(name)) ?? { name, schema: TEXT };
    const schema = value === undefined ? field.schema : { ...TEXT, enum: [value] };
    byName.set(keyOf(name), { ...field, required: true, schema });
  }
  return [...byName.values()];
}

function styleOf({ name, schema }: Field, schemas: RouteSchemas): Style | undefined {
  const list = choiceOfType('array', schema, schemas);
  if (!list) return choiceOfType('object', schema, schemas) && NESTED;
  if (typeof list.items === 'object' && choiceOfType('object', list.items as Schema, schemas)) {
    schemas.warn({
      message: `OpenAPI cannot say that the list "${name}" is sent as ${name}[0].field, so a generated client will not.`,
      remedy: 'Take the data as JSON, with @RequestBody.',
    });
  }
  // Each file is a part of its own anyway.
  return holdsFile(list, schemas) ? undefined : REPEATED;
}

/** The schema if it has that type, or else its choice that has, as where the other choice is `null`. */
function choiceOfType(type: string, schema: Schema, { components }: RouteSchemas): Schema | undefined {
  const choices = [components.resolve(schema), ...components.choicesOf(schema)];
  return choices.find((choice) => [choice.type].flat().includes(type));
}

function holdsFile(schema: Schema, schemas: RouteSchemas, seen = new Set<Schema>()): boolean {
  const resolved = schemas.components.resolve(schema);
  if (seen.has(resolved)) return false;
  seen.add(resolved);
  const { format, items, anyOf = [], oneOf = [], allOf = [], properties = {} } = resolved;
  const inner = [items, ...anyOf, ...oneOf, ...allOf, ...Object.values(properties)];
  return (
    format === FILE.format || inner.some((each) => typeof each === 'object' && holdsFile(each as Schema, schemas, seen))
  );
}

function describeForm(fields: readonly Field[], types: readonly string[], schemas: RouteSchemas): RequestBody {
  const required = fields.filter((field) => field.required).map(({ name }) => name);
  const properties = Object.fromEntries(fields.map(({ name, schema }) => [name, schema]));
  const schema = { type: 'object', properties, required: required.length > 0 ? required : undefined };
  const styles = fields.flatMap((field) => {
    const style = styleOf(field, schemas);
    return style ? [[field.name, style] as const] : [];
  });
  const encoding = styles.length > 0 ? Object.fromEntries(styles) : undefined;
  return {
    required: required.length > 0,
    content: Object.fromEntries(types.map((type) => [type, { schema, encoding }])),
  };
}

function describeBody(body: Argument, { consumes }: PlannedRoute, schemas: RouteSchemas): RequestBody {
  const listed = consumes.filter((type) => !type.startsWith('!'));
  const content = (usualType: string, schema: Schema): Content =>
    Object.fromEntries((listed.length > 0 ? listed : [usualType]).map((type) => [type, { schema }]));
  const required = body.required ?? true;
  if (body.format === 'bytes') return { required, content: content('application/octet-stream', FILE) };
  if (body.format === 'json') return { required, content: content('application/json', schemas.ofArgument(body)) };
  return { required, content: content('text/plain', body.schema ? schemas.ofArgument(body) : TEXT) };
}
