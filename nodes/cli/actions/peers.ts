// The commands that ask a running peer about itself: invite, leave, peers, status, ui and token.

import { TICKET_LIFE_MS } from '../../dashboard/limits.ts';
import { counted, printFields, shortPeer, stateCell } from '../../terminal/format.ts';
import { print, printable, printJson, printTable, say } from '../../terminal/output.ts';
import { connect, locatorOf } from '../connect.ts';
import type { ClientOptions } from '../declare.ts';

export async function invite(options: ClientOptions & { readonly guest?: boolean }): Promise<void> {
  const token = await (await connect(options)).invite({ guest: options.guest });
  if (options.json) return printJson({ token });

  print(token);
  if (!process.stdout.isTTY) return;
  const grant = options.guest ? 'this overlay' : 'this overlay and to all your CQs';
  say('\nOn the other machine, run "peercq start --join" with this invite.');
  say(`Keep it secret: it admits anyone to ${grant}, and does not expire.`);
}

export async function leave(options: ClientOptions): Promise<void> {
  const { peer, name } = await (await connect(options)).leave();
  if (options.json) printJson({ peer, name });
  else print(`${printable(name)} has handed everything over and left the overlay.`);
}

export async function peers(options: ClientOptions): Promise<void> {
  const known = await (await connect(options)).peers();
  if (options.json) return known.forEach(printJson);

  printTable(
    ['NAME', 'STATE', 'DONATION', 'PEER', 'ADDRESS'],
    known.map(({ name, self, state, donation, peer, addresses }) => [
      self ? `${name} (this peer)` : name,
      stateCell(state),
      String(donation),
      shortPeer(peer),
      addresses.find((address) => !address.startsWith('/ip4/127.')) ?? addresses[0] ?? '-',
    ]),
  );
}

export async function status(options: ClientOptions): Promise<void> {
  const now = await (await connect(options)).status();
  if (options.json) return printJson(now);

  const census = Object.entries(now.peers).filter(([, count]) => count > 0);
  printFields([
    ['name', now.name],
    ['health', now.problems.length > 0 ? now.problems : stateCell('ok')],
    ['peer', now.peer],
    ['account', now.account],
    ['listening', now.addresses.length > 0 ? now.addresses : 'nowhere'],
    ['peers', census.map(([state, count]) => `${count} ${state}`).join(', ') || 'none'],
    ['load', `${Math.round(100 * now.load)}% of a donation of ${now.donation}`],
    ['executing', `${counted(now.executing, 'CQ')} on ${counted(now.sources, 'source')}`],
    ['owning', counted(now.owned, 'CQ')],
    ['entries', `${now.entries.toLocaleString('en')}, with rf ${now.rf}`],
    ['outbox', `${counted(now.outbox, 'notification')} to deliver`],
  ]);
}

export async function ui(options: ClientOptions): Promise<void> {
  const { url, expiresAt } = await (await connect(options)).signInLink();
  if (options.json) return printJson({ url, expiresAt });

  print(url);
  if (!process.stdout.isTTY) return;
  const minutes = TICKET_LIFE_MS / 60_000;
  say(`\nOpen it within ${minutes} minutes. Whoever does has full control of this peer.`);
}

export async function token(options: ClientOptions & { readonly rotate?: boolean }): Promise<void> {
  const current = options.rotate
    ? await (await connect(options)).rotateToken()
    : (await locatorOf(options))().token;

  if (options.json) printJson({ token: current });
  else print(current);
}
