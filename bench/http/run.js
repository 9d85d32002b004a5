import assert from 'node:assert/strict';
import { join } from 'node:path';
import { temporaryFolder } from '../cases/disk.js';
import { countRecords, ORDER, receiptFor } from '../cases/order.js';
import { summarise } from '../compare.js';
import { startServer } from './server-process.js';

const HELLO = { path: '/hello/Ada', answer: '{"message":"Hello, Ada"}' };
const PLACE_ORDER = { path: '/orders', body: JSON.stringify(ORDER), answer: JSON.stringify(receiptFor(ORDER)) };

const FASTIFY = { peer: 'bare Fastify 5', script: 'fastify.js' };
const NEST = { peer: 'Nest on Fastify, one interceptor', script: 'nest.js', args: ['intercepted'] };
const BARE_NEST = { peer: 'Nest on Fastify, no interceptor', script: 'nest.js' };
const NODE = { peer: 'node:http, no routing', script: 'node.js' };

const ROUNDS = 41;
const WARM_UP_SECONDS = 6;
const MIB = 2 ** 20;

export async function requestRows() {
  return [...(await orders('sync')), ...(await orders('async')), ...(await hello(1, [FASTIFY]))];
}

export async function serverRows() {
  return [...(await hello(1, [NEST, BARE_NEST, NODE])), ...(await hello(500, [FASTIFY])), await heapGrowth()];
}

async function orders(mode) {
  const logs = temporaryFolder();
  const server = (script) => ({ script, args: [join(logs, `${script}.log`), mode] });
  const servers = [server('mini-orders.js'), { peer: 'Fastify 5, the same by hand', ...server('fastify-orders.js') }];
  const work = `a validated, logged and timed POST${mode === 'async' ? ', `logging.async`' : ''}`;
  const { rows, requests } = await throughput(work, PLACE_ORDER, servers);
  for (const [index, { args }] of servers.entries()) {
    assert((await countRecords(args[0])) >= requests[index], `${args[0]} lacks records.`);
  }
  return rows;
}

async function hello(routes, peers) {
  const servers = [{ script: 'mini.js' }, ...peers].map((each) => ({ ...each, args: [routes, ...(each.args ?? [])] }));
  const work = `a GET with one around advice${routes === 1 ? '' : `, ${routes} routes`}`;
  return (await throughput(work, HELLO, servers)).rows;
}

/** Loads each server in turn, for a second at a time. Gives a row for each after the first, and what each served. */
async function throughput(work, exchange, subjects) {
  console.error(work);
  const servers = [];
  try {
    for (const { script, args } of subjects) {
      servers.push({ ...(await startServer(exchange, script, ...args)), loads: [] });
    }
    for (const server of servers) await server.load(WARM_UP_SECONDS);
    for (let round = 0; round < ROUNDS; round++) {
      for (const server of round % 2 === 0 ? servers : servers.toReversed()) server.loads.push(await server.load(1));
    }
  } finally {
    for (const server of servers) await server.stop();
  }
  const [ours, ...theirs] = servers.map(({ loads }) => loads.map(({ perSecond }) => perSecond));
  return {
    rows: theirs.map((rates, n) => ({ work, peer: subjects[n + 1].peer, unit: 'req/s', ...summarise(ours, rates) })),
    requests: servers.map(({ loads }) => loads.reduce((sum, { requests }) => sum + requests, 0)),
  };
}

/** A leak of one byte a request would show as about a tenth of the heap. */
async function heapGrowth() {
  const server = await startServer(HELLO, 'mini.js', 1);
  try {
    await server.load(3);
    const before = await server.heap();
    for (let requests = 0, runs = 0; requests < 1_000_000; requests += (await server.load(5)).requests) {
      assert(++runs <= 36, 'A million requests took more than three minutes.');
    }
    const after = await server.heap();
    const work = 'heap after a million requests';
    return { work, peer: 'itself, after warming up', unit: 'MiB', ...summarise([after / MIB], [before / MIB]) };
  } finally {
    await server.stop();
  }
}
