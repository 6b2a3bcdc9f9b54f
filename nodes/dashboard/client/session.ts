// Signing in and out.
import { messageOf } from '../../../src/runtime/errors.ts';
import { Observable } from '../state/observable.ts';
import { loadPreference, savePreference } from '../state/preferences.ts';
import { hasStatus, RequestFailure, request } from './request.ts';

interface Session {
  readonly token?: string;
  /** Why there is no token, if the user should be told. */
  readonly reason?: string;
}

const TICKET_PREFIX = '#ticket=';

export const session = new Observable<Session>({ token: loadPreference('token') });

export async function startSession(): Promise<void> {
  addEventListener('storage', ({ key }) => {
    if (key !== 'peercq.theme') session.set({ token: loadPreference('token') });
  });
  // A link that is pasted over an open dashboard changes only the fragment.
  addEventListener('hashchange', redeemTicket);
  await redeemTicket();
}

export async function signIn(token: string): Promise<void> {
  const wrong = new RequestFailure(401, 'That is not this peer’s token. "peercq token" prints it.');
  if (!/^[!-~]+$/.test(token)) throw wrong;

  await request('v1/status', { token }).catch((error: unknown) => {
    throw hasStatus(error, 401) ? wrong : error;
  });
  adopt({ token });
}

export function signOut(reason?: string): void {
  adopt({ reason });
}

async function redeemTicket(): Promise<void> {
  if (!location.hash.startsWith(TICKET_PREFIX)) return;
  const ticket = location.hash.slice(TICKET_PREFIX.length);
  location.replace('#/');

  try {
    const { token } = await (await request('dashboard/sign-in', { body: { ticket } })).json();
    adopt({ token });
  } catch (error) {
    // An old link must not end a session that works.
    if (session.value.token === undefined) session.set({ reason: messageOf(error) });
  }
}

function adopt(next: Session): void {
  savePreference('token', next.token);
  session.set(next);
}
