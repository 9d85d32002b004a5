import assert from 'node:assert/strict';
import { summarise } from '../compare.js';
import { startServer } from './server-process.js';

const PEERS = [
  { peer: 'Fastify 5', script: 'fastify.js', atLeast: 0.95 },
  { peer: 'Nest on Fastify, one interceptor', script: 'nest.js', variant: 'intercepted', atLeast: 2 },
  { peer: 'Nest on Fastify, no interceptor', script: 'nest.js' },
  { peer: 'node:http, no routing', script: 'node.js' },
];
const ROUNDS = 41;
const WARM_UP_SECONDS = 6;
const MIB = 2 ** 20;

/** A row that is only there for comparison has neither `target` nor `met`. */
export async function measureHttp() {
  return [...(await throughput(1)), ...(await throughput(500)), await heapGrowth()];
}

async function throughput(routes) {
  const servers = [];
  try {
    for (const { script, variant = '' } of [{ script: 'mini.js' }, ...PEERS]) {
      servers.push({ ...(await startServer(script, String(routes), variant)), rates: [] });
    }
    for (const server of servers) await server.load(WARM_UP_SECONDS);
    for (let round = 0; round < ROUNDS; round++) {
      for (const server of round % 2 === 0 ? servers : servers.toReversed()) {
        server.rates.push((await server.load(1)).perSecond);
      }
    }
  } finally {
    for (const server of servers) server.stop();
  }
  const [ours, ...theirs] = servers.map(({ rates }) => rates);
  return PEERS.map(({ peer, atLeast }, index) => {
    const summary = summarise(ours, theirs[index]);
    return {
      work: `GET /hello/{name}, ${routes === 1 ? '1 route' : `${routes} routes`}`,
      peer,
      unit: 'req/s',
      ...summary,
      target: atLeast && `≥ ${atLeast}`,
      met: atLeast && summary.ratio >= atLeast,
    };
  });
}

/** A leak of one byte a request would show as about a tenth of the heap. */
async function heapGrowth() {
  const server = await startServer('mini.js', '1');
  try {
    await server.load(3);
    const before = await server.heap();
    for (let requests = 0, runs = 0; requests < 1_000_000; requests += (await server.load(5)).requests) {
      assert(++runs <= 36, 'A million requests took more than three minutes.');
    }
    const ratio = (await server.heap()) / before;
    return {
      work: 'heap after a million requests',
      ours: (before * ratio) / MIB,
      peer: 'itself, after warming up',
      peerFigure: before / MIB,
      unit: 'MiB',
      ratio,
      target: '≤ 1.05',
      met: ratio <= 1.05,
    };
  } finally {
    server.stop();
  }
}
