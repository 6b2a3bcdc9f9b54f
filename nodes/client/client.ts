// The typed client of the HTTP API, which every command uses. It loads nothing heavy.
import type { Definition } from '../../src/cq/definition.ts';
import type {
  CqDetail,
  CqPage,
  CqSummary,
  Explanation,
  HistoryPoint,
  ListRequest,
  PeerStatus,
  PeerView,
  Posted,
  Published,
  Subscription,
  Terminated,
} from '../../src/peer/views.ts';
import type { ValueObject } from '../../src/values/value.ts';
import { signInUrl } from '../api/dashboard/ticket.ts';
import type { Ticket } from '../api/dashboard/views.ts';
import { type Endpoint, exchange } from './exchange.ts';
import { type FollowRequest, follow } from './follow.ts';
import { ANSWER_TIMEOUT_MS, WRITE_TIMEOUT_MS } from './limits.ts';

export class Client {
  readonly #locate: () => Endpoint;

  /** `locate` is asked before each request, since a peer may restart on another port. */
  constructor(locate: () => Endpoint) {
    this.#locate = locate;
  }

  status(): Promise<PeerStatus> {
    return this.#get('/v1/status');
  }

  async peers(): Promise<PeerView[]> {
    return (await this.#get<{ peers: PeerView[] }>('/v1/peers')).peers;
  }

  async invite({ guest = false } = {}): Promise<string> {
    return (await this.#post<{ token: string }>('/v1/invites', { guest })).token;
  }

  /** The old token stops working at once. */
  async rotateToken(): Promise<string> {
    return (await this.#post<{ token: string }>('/v1/token')).token;
  }

  async signInLink(): Promise<{ url: string; expiresAt: string }> {
    const { ticket, expiresAt } = await this.#post<Ticket>('/dashboard/tickets');
    return { url: signInUrl(this.#locate().url, ticket), expiresAt };
  }

  leave(): Promise<{ peer: string; name: string }> {
    return this.#post('/v1/leave');
  }

  /** Installs none if one is refused. */
  async post(definitions: readonly Definition[]): Promise<Posted[]> {
    return (await this.#post<{ cqs: Posted[] }>('/v1/cqs', definitions)).cqs;
  }

  async terminate(refs: readonly string[]): Promise<Terminated[]> {
    return (await this.#post<{ cqs: Terminated[] }>('/v1/cqs/terminate', { cqs: refs })).cqs;
  }

  async pause(refs: readonly string[]): Promise<Posted[]> {
    return (await this.#post<{ cqs: Posted[] }>('/v1/cqs/pause', { cqs: refs })).cqs;
  }

  async resume(refs: readonly string[]): Promise<Posted[]> {
    return (await this.#post<{ cqs: Posted[] }>('/v1/cqs/resume', { cqs: refs })).cqs;
  }

  list({ all, after, limit, verbatim }: ListRequest = {}): Promise<CqPage> {
    const query = new URLSearchParams();
    if (all) query.set('all', 'true');
    if (verbatim) query.set('verbatim', 'true');
    if (after !== undefined) query.set('after', after);
    if (limit !== undefined) query.set('limit', String(limit));
    return this.#get(`/v1/cqs?${query}`);
  }

  cqs(request: ListRequest = {}): AsyncGenerator<CqSummary> {
    return allCqs(this, request);
  }

  show(ref: string): Promise<CqDetail> {
    return this.#get(`/v1/cqs/${encodeURIComponent(ref)}`);
  }

  async history(ref: string): Promise<HistoryPoint[]> {
    const path = `/v1/cqs/${encodeURIComponent(ref)}/history`;
    return (await this.#get<{ history: HistoryPoint[] }>(path)).history;
  }

  explain(ref: string): Promise<Explanation> {
    return this.#get(`/v1/cqs/${encodeURIComponent(ref)}/explain`);
  }

  /** One batch. A batch id that was used before adds nothing, so it is safe to send again. */
  async publish(
    stream: string,
    rows: readonly ValueObject[],
    batchId?: string,
  ): Promise<Published> {
    return exchange(this.#locate(), {
      method: 'POST',
      path: `/v1/streams/${encodeURIComponent(stream)}`,
      headers: batchId === undefined ? {} : { 'idempotency-key': batchId },
      body: rows,
      timeoutMs: ANSWER_TIMEOUT_MS,
    });
  }

  /** Once attached, it outlasts restarts of the peer and yields no id twice. */
  subscribe(request: FollowRequest): Promise<Subscription> {
    return follow(this.#locate, request);
  }

  async #get<Answer>(path: string): Promise<Answer> {
    return exchange(this.#locate(), { method: 'GET', path, timeoutMs: ANSWER_TIMEOUT_MS });
  }

  async #post<Answer>(path: string, body: unknown = {}): Promise<Answer> {
    return exchange(this.#locate(), { method: 'POST', path, body, timeoutMs: WRITE_TIMEOUT_MS });
  }
}

/** Goes through all the pages of `list`, of a client or of a peer in this process. */
export async function* allCqs(
  peer: Pick<Client, 'list'>,
  request: ListRequest = {},
): AsyncGenerator<CqSummary> {
  let after: string | undefined;
  do {
    const page = await peer.list({ ...request, after });
    yield* page.cqs;
    after = page.next;
  } while (after !== undefined);
}
