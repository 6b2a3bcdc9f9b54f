// The work of `peercq ui`.

import { ANSWER_TIMEOUT_MS } from '../../api/limits.ts';
import { exchange } from '../../client/exchange.ts';
import { TICKET_LIFE_MS } from '../../dashboard/limits.ts';
import { signInUrl } from '../../dashboard/ticket.ts';
import type { Ticket } from '../../dashboard/views.ts';
import { print, printJson, say } from '../../terminal/output.ts';
import { locatorOf } from '../connect.ts';
import type { ClientOptions } from '../declare.ts';

export async function ui(options: ClientOptions): Promise<void> {
  const endpoint = (await locatorOf(options))();
  const { ticket, expiresAt } = await exchange<Ticket>(endpoint, {
    method: 'POST',
    path: '/v1/tickets',
    body: {},
    timeoutMs: ANSWER_TIMEOUT_MS,
  });

  const url = signInUrl(endpoint.url, ticket);
  if (options.json) return printJson({ url, expiresAt });

  print(url);
  if (!process.stdout.isTTY) return;
  say(
    `\nOpen it within ${TICKET_LIFE_MS / 60_000} minutes. Whoever does has full control of this peer.`,
  );
}
