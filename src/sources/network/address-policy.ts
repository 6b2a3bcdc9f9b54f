// Which IP addresses a peer may dial: public ones, and those that its operator allows.
import ipaddr from 'ipaddr.js';
import { LRUCache } from 'lru-cache';
import { PeercqError } from '../../runtime/errors.ts';
import { HOSTS_REMEMBERED_MAX } from '../limits.ts';

type Address = ipaddr.IPv4 | ipaddr.IPv6;
type Network = [Address, number];

/** The guard would not dial an address. The message names the flag that would allow it. */
export class AddressRefused extends PeercqError {
  constructor(host: string, address: string) {
    const reached = reachedAddress(address);
    const cidr = `${reached}/${reached.kind() === 'ipv4' ? 32 : 128}`;
    const subject = host === address ? address : `${host} is at ${address}, which`;

    super(
      'refused',
      `${subject} is not a public address. To let a peer reach it, start the peer with --allow-net ${cidr}.`,
    );
    this.name = 'AddressRefused';
  }
}

export class AddressPolicy {
  readonly #allowed: readonly Network[] | 'everything';

  constructor(allow: readonly string[] | 'everything') {
    this.#allowed = allow === 'everything' ? allow : allow.map(parseNetwork);
  }

  allows(address: string): boolean {
    if (this.#allowed === 'everything' || isPublicAddress(address)) return true;

    const reached = reachedAddress(address);
    return this.#allowed.some(
      ([base, bits]) => base.kind() === reached.kind() && reached.match(base, bits),
    );
  }
}

const GLOBAL_UNICAST = ipaddr.IPv6.parseCIDR('2000::/3');

/** Remembered, because every fetch asks. */
const verdicts = new LRUCache<string, boolean>({
  max: HOSTS_REMEMBERED_MAX,
  memoMethod(address: string): boolean {
    const reached = reachedAddress(address);
    const isAssigned = reached instanceof ipaddr.IPv4 || reached.match(GLOBAL_UNICAST);
    return isAssigned && reached.range() === 'unicast';
  },
});

export function isPublicAddress(address: string): boolean {
  return verdicts.memo(address);
}

/** IPv6 networks whose addresses stand for an IPv4 address, and the byte at which that starts. */
const EMBEDDINGS = [
  { network: ipaddr.IPv6.parseCIDR('::ffff:0:0/96'), start: 12 },
  { network: ipaddr.IPv6.parseCIDR('64:ff9b::/96'), start: 12 },
  { network: ipaddr.IPv6.parseCIDR('2002::/16'), start: 2 },
];

function reachedAddress(text: string): Address {
  const address = ipaddr.parse(text.replace(/%.*/, ''));
  if (address instanceof ipaddr.IPv4) return address;

  const start = EMBEDDINGS.find(({ network }) => address.match(network))?.start;
  if (start === undefined) return address;
  return ipaddr.fromByteArray(address.toByteArray().slice(start, start + 4));
}

function parseNetwork(text: string): Network {
  const [base = '', bits] = text.split('/');
  const isIpv4 = ipaddr.IPv4.isValidFourPartDecimal(base);
  const cidr = bits === undefined ? `${base}/${isIpv4 ? 32 : 128}` : text;

  if ((isIpv4 || ipaddr.IPv6.isValid(base)) && ipaddr.isValidCIDR(cidr)) {
    return ipaddr.parseCIDR(cidr);
  }
  throw new PeercqError(
    'invalid',
    `"${text}" is not a network. Give --allow-net one such as 192.168.1.0/24 or fd00::/8.`,
  );
}
