// Sign-in links. They carry a ticket that expires, because browsers keep every URL that they open.
import { createHmac, timingSafeEqual } from 'node:crypto';

/** Signed with the API token, so it outlasts a restart and ends when the token is replaced. */
export function issueTicket(token: string, expiresAt: number): string {
  const expiry = expiresAt.toString(36);
  const signature = createHmac('sha256', token).update(`sign-in ${expiry}`).digest('base64url');
  return `${expiry}.${signature}`;
}

export function isValidTicket(ticket: string, token: string, now: number): boolean {
  const expiresAt = Number.parseInt(ticket, 36);
  if (!(expiresAt > now)) return false;

  const [offered, genuine] = [Buffer.from(ticket), Buffer.from(issueTicket(token, expiresAt))];
  return offered.length === genuine.length && timingSafeEqual(offered, genuine);
}

/** A fragment reaches no server, proxy log or Referer. */
export function signInUrl(api: string, ticket: string): string {
  return `${api}/#ticket=${ticket}`;
}
