import type { Setup } from '@mini/core';
import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import proxyAddr from 'proxy-addr';
import { problem } from '../../../internal/problems.js';
import { directClient, plainAddress, type Client, type ClientResolver } from './client.js';

const NAMED_RANGES = ['loopback', 'linklocal', 'uniquelocal'];
const TRUSTS_EVERYONE = /^(true|\*|.*\/0)$/;

/** Finds the client by the forwarded headers, as far back as trusted proxies wrote them. Reports a range that is not one. */
export function clientBehindProxies(setup: Setup, ranges: readonly string[]): ClientResolver {
  for (const range of ranges.filter((each) => !isRange(each))) {
    const message = TRUSTS_EVERYONE.test(range)
      ? `"${range}" would trust every client, and each could then claim any address.`
      : `"${range}" is not the address of a proxy, or a range of addresses.`;
    const remedy = `List addresses and ranges, such as 10.0.0.7 or 10.0.0.0/8, or the names ${NAMED_RANGES.join(', ')}.`;
    setup.error(problem('INVALID_VALUE', setup.settings.placeOf('server.trust-proxy'), message, remedy));
  }
  const isInRange = proxyAddr.compile(ranges.filter(isRange));
  const isTrusted = (address: string, hop: number): boolean => isInRange(withoutPort(address), hop);

  return (request) => {
    const peer = request.socket.remoteAddress;
    const direct = directClient(request);
    if (peer === undefined || !isTrusted(peer, 0)) return direct;
    // From the peer outwards, up to the first address that is not trusted.
    const chain = proxyAddr.all(request, isTrusted).map(withoutPort);
    const proxies = Math.max(1, chain.length - 1);
    return {
      // A proxy may write a word such as "unknown", and then the nearest address has to do.
      ip: plainAddress(chain.findLast((address) => isIP(address) !== 0)),
      protocol: forwardedProtocol(request, proxies) ?? direct.protocol,
      prefix: forwardedPrefix(request, proxies),
    };
  };
}

/** Where proxies add to the header, each adds one value. Any before theirs came from the client. */
function forwardedProtocol({ headers }: IncomingMessage, proxies: number): Client['protocol'] | undefined {
  const [outermost] = String(headers['x-forwarded-proto']).split(',').slice(-proxies);
  const protocol = outermost?.trim().toLowerCase();
  return protocol === 'http' || protocol === 'https' ? protocol : undefined;
}

/** Each proxy names what it has stripped. Only a plain path counts, since `//host` would lead a browser elsewhere. */
function forwardedPrefix({ headers }: IncomingMessage, proxies: number): string | undefined {
  const parts = headers['x-forwarded-prefix']?.toString().split(',').slice(-proxies);
  const prefix = parts?.map((part) => part.trim().replace(/\/$/, '')).join('') ?? '';
  return /^(?:\/(?!\.\.?(?:\/|$))[\w.~-]+)+$/.test(prefix) ? prefix : undefined;
}

/** Some load balancers write `192.0.2.1:4711` or `[2001:db8::1]:4711`. */
function withoutPort(address: string): string {
  return address.replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, '$1$2');
}

function isRange(range: string): boolean {
  // proxy-addr would read "1", which is a number of hops in Express, as the address 0.0.0.1.
  if (!NAMED_RANGES.includes(range) && isIP(range.replace(/\/.*/, '')) === 0) return false;
  try {
    proxyAddr.compile(range);
    return true;
  } catch {
    return false;
  }
}
