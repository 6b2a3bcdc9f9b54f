// The operator's mail server and sender, as --smtp and --mail-from give them.
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import { unescape as percentDecode } from 'node:querystring';
import { isMailAddress } from '../../cq/targets/target.ts';
import { PeercqError } from '../../runtime/errors.ts';
import { bareHost } from '../../sources/network/endpoint.ts';

export interface MailServer {
  readonly host: string;
  readonly port: number;
  /** TLS from the first byte, rather than after STARTTLS. */
  readonly secure: boolean;
  /** What this machine calls itself in EHLO, if the operator has said. */
  readonly ehlo: string | undefined;
  readonly auth: { readonly user: string; readonly pass: string } | undefined;
  readonly from: { readonly name: string; readonly address: string };
}

export function parseMailServer(smtp: string, mailFrom: string | undefined): MailServer {
  const url = URL.parse(smtp);
  if (!url || !/^smtps?:\/\/[^/?#]+\/?(?:\?ehlo=[a-zA-Z\d.-]+)?$/.test(url.href)) {
    throw new PeercqError(
      'invalid',
      '--smtp takes smtp://user:password@host:port or smtps://..., with any of / ? # in the ' +
        'password percent-encoded. Its one option is ?ehlo=HOSTNAME.',
    );
  }

  // Port 465 speaks only TLS, whatever the scheme says.
  const secure = url.protocol === 'smtps:' || url.port === '465';
  const user = percentDecode(url.username);
  const ehlo = url.searchParams.get('ehlo') ?? undefined;
  const submissionPort = secure ? 465 : 587;
  return {
    host: bareHost(url.hostname),
    port: Number(url.port || (secure || user !== '' ? submissionPort : 25)),
    secure,
    ehlo,
    auth: user === '' ? undefined : { user, pass: percentDecode(url.password) },
    from: senderOf(mailFrom, user, ehlo ?? hostname()),
  };
}

/**
 * A password crosses a network only under verified TLS. Without one, smtp:// takes whatever
 * encryption is offered, as mail servers do among themselves.
 */
export function needsVerifiedTls({ secure, auth }: MailServer, remoteAddress: string): boolean {
  return secure || (auth !== undefined && !/^(?:127\.|::1$)/.test(remoteAddress));
}

/** Servers refuse a name with no dot. RFC 5321 then wants the client's own address, in brackets. */
export function greetingNameOf(
  { ehlo }: MailServer,
  localAddress: string | undefined,
  host = hostname(),
): string {
  if (ehlo) return ehlo;
  if (!localAddress || (host.includes('.') && !isIP(host))) return host;
  return isIP(localAddress) === 6
    ? `[IPv6:${localAddress.replace(/%.*/, '')}]`
    : `[${localAddress}]`;
}

function senderOf(mailFrom: string | undefined, user: string, host: string): MailServer['from'] {
  if (mailFrom === undefined) {
    return { name: 'peercq', address: isMailAddress(user) ? user : `peercq@${host}` };
  }

  const [, name = '', address = mailFrom.trim()] = /^([^<]*)<(.*)>\s*$/.exec(mailFrom) ?? [];
  if (isMailAddress(address)) return { name: name.trim().replace(/^"(.*)"$/, '$1'), address };

  throw new PeercqError(
    'invalid',
    '--mail-from takes an address, like alerts@example.com or "Alerts <alerts@example.com>".',
  );
}
