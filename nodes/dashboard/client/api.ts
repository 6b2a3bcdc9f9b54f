// The routes that the page uses, typed.
import type {
  CqDetail,
  CqPage,
  Explanation,
  HistoryPoint,
  PeerStatus,
  PeerView,
  Posted,
  SurveyedPeer,
  Terminated,
} from '../../../src/peer/views.ts';
import type { DryRun, Trend } from '../../api/dashboard/views.ts';
import { type Call, hasStatus, request } from './request.ts';
import { session, signOut } from './session.ts';

export type Change = 'pause' | 'resume' | 'terminate';

export const api = {
  status: (): Promise<PeerStatus> => ask('v1/status'),
  peers: (): Promise<{ peers: PeerView[] }> => ask('v1/peers'),
  ring: (): Promise<{ peers: SurveyedPeer[] }> => ask('dashboard/ring'),
  list: (query: Record<string, string>): Promise<CqPage> =>
    ask(`v1/cqs?${new URLSearchParams(query)}`),
  show: (id: string): Promise<CqDetail> => ask(`v1/cqs/${encodeURIComponent(id)}`),
  history: (id: string): Promise<{ history: HistoryPoint[] }> =>
    ask(`v1/cqs/${encodeURIComponent(id)}/history`),
  explain: (id: string): Promise<Explanation> => ask(`v1/cqs/${encodeURIComponent(id)}/explain`),
  trends: (names: readonly string[]): Promise<{ trends: Trend[] }> =>
    ask(`dashboard/trends?${new URLSearchParams(names.map((name) => ['cq', name]))}`),
  dryRun: (definition: object, read: boolean): Promise<DryRun> =>
    ask('dashboard/trials', { definition, read }),
  post: (definition: object): Promise<{ cqs: Posted[] }> => ask('v1/cqs', definition),
  change: (change: Change, id: string): Promise<{ cqs: (Posted | Terminated)[] }> =>
    ask(`v1/cqs/${change}`, { cqs: [id] }),
};

/** Signs out if the peer no longer accepts the token. */
export async function authorized(path: string, call: Omit<Call, 'token'>): Promise<Response> {
  const { token } = session.value;
  try {
    return await request(path, { ...call, token });
  } catch (error) {
    if (hasStatus(error, 401) && token !== undefined && token === session.value.token) {
      signOut('The peer no longer accepts this browser’s token. Sign in again.');
    }
    throw error;
  }
}

async function ask<Answer>(path: string, body?: unknown): Promise<Answer> {
  return (await authorized(path, { body })).json();
}
