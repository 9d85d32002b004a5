import { parseArgs } from 'node:util';
import { messageOf } from '../../../internal/problems.js';
import { ApplicationContext } from '../application-context.js';
import type { InspectQuery, InspectSection } from '../extension/extension.js';
import type { Plan } from '../plan/plan.js';
import { prepare, type ContextOptions } from '../prepare.js';
import { formatProblem, Report, StartupError, type Problem } from '../problems/problem.js';
import { RequestScope } from '../runtime/request-scope.js';
import { beanRows, beanSection, mermaid } from './bean-listing.js';
import { methodSections } from './method-listing.js';

const COMMANDS = `Usage: mini <command> [options]

  inspect  plans an application, and lists its beans, advice, jobs, listeners and routes
  watch    shows the calls of a running process
  top      lists the methods of a running process by the time that they take
  logs     prints a log of JSON records in the readable format

"mini <command> --help" lists a command's options.
`;
const USAGE = `Usage: mini inspect [root] [options]

Plans the application in the folder "root" (default: this one) without building a bean.
Prints its beans, advice, jobs, listeners and routes, and exits with 1 on any fault.

  --pointcut <expression>  list only the methods that the expression would match
  --config <file>          a properties or YAML file in place of application.properties
  --profiles <names>       the active profiles, separated by commas
  --json                   print JSON
  --mermaid                print the bean graph as a Mermaid flowchart
  --openapi                print the OpenAPI description of the routes
`;
const NO_WEB = 'There are no routes to describe: nothing is scanned, or no scanned module imports @mini/web.';

const FLAGS = {
  pointcut: { type: 'string' },
  config: { type: 'string', multiple: true },
  profiles: { type: 'string' },
  json: { type: 'boolean' },
  mermaid: { type: 'boolean' },
  openapi: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
} as const;

interface Outcome {
  readonly stdout: string;
  readonly stderr: string;
  readonly status: number;
}

export async function runCommand(args: string[]): Promise<Outcome> {
  const usage = args.includes('inspect') ? USAGE : COMMANDS;
  const misuse = (reason: string): Outcome => ({ stdout: '', stderr: `${reason}\n\n${usage}`, status: 1 });
  let parsed;
  try {
    parsed = parseArgs({ args, options: FLAGS, allowPositionals: true });
  } catch (error) {
    return misuse(messageOf(error));
  }
  const { values, positionals } = parsed;
  const [command, root = '.', extra] = positionals;
  if (values.help) return { stdout: usage, stderr: '', status: 0 };
  if (command !== 'inspect')
    return misuse(command === undefined ? 'Name a command.' : `There is no command "${command}".`);
  if (extra !== undefined) return misuse(`"${extra}" is one argument too many. An expression needs quotes.`);
  if (values.mermaid && (values.json || values.pointcut !== undefined))
    return misuse('--mermaid draws the beans, so it goes with neither --json nor --pointcut.');

  if (values.openapi && (values.mermaid || values.pointcut !== undefined))
    return misuse('--openapi prints one document, so it goes with neither --mermaid nor --pointcut.');

  const report = new Report();
  const { pointcut, openapi } = values;
  const plan = await planOnly({ root, config: values.config, profiles: values.profiles }, pointcut, report);
  const sections = plan ? await sectionsOf(plan, { pointcut, openapi }) : [];
  const { problems, warnings } = report;
  const status = problems.length > 0 ? 1 : 0;
  const faults =
    status === 1
      ? [new StartupError(problems, warnings).message]
      : warnings.map((warning) => formatProblem('Warning: ', warning));
  const stderr = faults.map((text) => `\n${text}\n`).join('');
  if (openapi) {
    const document = sections.find(({ key }) => key === 'openapi');
    if (status === 1) return { stdout: '', stderr, status };
    if (!document) return { stdout: '', stderr: `${stderr}${NO_WEB}\n`, status: 1 };
    return { stdout: toJson(document.data), stderr, status };
  }
  if (values.json) {
    const data = Object.fromEntries(sections.map(({ key, data }) => [key, data]));
    const withoutCause = (each: Problem): Problem => ({ ...each, cause: undefined });
    const all = { ...data, problems: problems.map(withoutCause), warnings: warnings.map(withoutCause) };
    return { stdout: toJson(all), stderr: '', status };
  }
  return { stdout: values.mermaid && plan ? mermaid(beanRows(plan)) : sections.map(toText).join('\n'), stderr, status };
}

function toJson(data: unknown): string {
  return `${JSON.stringify(data, undefined, 2)}\n`;
}

function toText({ title, lines }: InspectSection): string {
  return [title, ...(lines.length > 0 ? lines : ['none']).map((line) => `  ${line}`), ''].join('\n');
}

async function planOnly(
  options: ContextOptions,
  pointcut: string | undefined,
  report: Report,
): Promise<Plan | undefined> {
  const never = (): never => {
    throw new Error('"mini inspect" builds no bean.');
  };
  const host = {
    requests: new RequestScope(never),
    get: never,
    logger: never,
    builtIn: [{ provide: ApplicationContext, factory: never }],
    aopWantedBy: pointcut === undefined ? undefined : '--pointcut',
  };
  try {
    return (await prepare(options, host, report)).plan;
  } catch (error) {
    // Its problems are in the report.
    if (error instanceof StartupError) return undefined;
    throw error;
  }
}

async function sectionsOf(plan: Plan, query: InspectQuery): Promise<InspectSection[]> {
  const others: InspectSection[] = methodSections(plan);
  for (const hooks of plan.hooks.values()) others.push(...((await hooks.inspect?.(query)) ?? []));
  const sections = [beanSection(beanRows(plan)), ...others.sort((a, b) => a.key.localeCompare(b.key))];
  return query.pointcut === undefined ? sections : sections.filter(({ key }) => key === 'matches');
}
