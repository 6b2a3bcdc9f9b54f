// The operator's mail server and sender, as --smtp and --mail-from give them.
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
  readonly auth: { readonly user: string; readonly pass: string } | undefined;
  readonly from: { readonly name: string; readonly address: string };
}

export function parseMailServer(smtp: string, mailFrom: string | undefined): MailServer {
  const url = URL.parse(smtp);
  if (!url || !/^smtps?:\/\/[^/?#]+\/?$/.test(url.href)) {
    throw new PeercqError(
      'invalid',
      '--smtp takes smtp://user:password@host:port or smtps://..., with any of / ? # in the ' +
        'password percent-encoded.',
    );
  }

  const secure = url.protocol === 'smtps:';
  const user = percentDecode(url.username);
  const submissionPort = secure ? 465 : 587;
  return {
    host: bareHost(url.hostname),
    port: Number(url.port || (secure || user !== '' ? submissionPort : 25)),
    secure,
    auth: user === '' ? undefined : { user, pass: percentDecode(url.password) },
    from: senderOf(mailFrom, user),
  };
}

/**
 * A password crosses a network only under verified TLS. Without one, smtp:// takes whatever
 * encryption is offered, as mail servers do among themselves.
 */
export function needsVerifiedTls({ secure, auth }: MailServer, remoteAddress: string): boolean {
  return secure || (auth !== undefined && !/^(?:127\.|::1$)/.test(remoteAddress));
}

function senderOf(mailFrom: string | undefined, user: string): MailServer['from'] {
  if (mailFrom === undefined) {
    return { name: 'peercq', address: isMailAddress(user) ? user : `peercq@${hostname()}` };
  }

  const [, name = '', address = mailFrom.trim()] = /^([^<]*)<(.*)>\s*$/.exec(mailFrom) ?? [];
  if (isMailAddress(address)) return { name: name.trim().replace(/^"(.*)"$/, '$1'), address };

  throw new PeercqError(
    'invalid',
    '--mail-from takes an address, like alerts@example.com or "Alerts <alerts@example.com>".',
  );
}
