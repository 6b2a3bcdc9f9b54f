// What a peer tells its clients. These shapes are the JSON of the API and of the command.
import type { Definition } from '../cq/definition.ts';
import type { Notification, StoredNotification } from '../cq/targets/notification.ts';
import type { PeerId } from '../dht/identifiers.ts';
import type { InputReport } from '../monitors/streams/inputs/input-state.ts';
import type { PollStatistics } from '../monitors/watches/poll-statistics.ts';
import type { DeliveryResult } from '../notify/courier.ts';
import type { Following } from '../notify/inbox.ts';
import type { QueryStatistics } from '../operators/query/statistics.ts';
import type { Value } from '../values/value.ts';

export interface Placed {
  readonly id: string;
  readonly name: string;
  readonly owner: PeerId | null;
  /** Null while a CQ has nothing to run. */
  readonly executor: PeerId | null;
  /** The peers that hold a copy, the owner included. */
  readonly replicas: readonly PeerId[];
}

export interface Posted extends Placed {
  readonly outcome: 'created' | 'updated' | 'unchanged';
  readonly version: number;
  /** Set when there are fewer copies than the overlay's known members should give. */
  readonly warning?: string;
}

export interface Terminated {
  readonly id: string;
  readonly name: string;
  readonly warning?: string;
}

export type CqStatus = 'pending' | 'ok' | 'failing' | 'paused' | 'stopped';

export interface CqSummary extends Placed {
  readonly status: CqStatus;
  /** Null before the first reading. A list of CQs cuts long values short. */
  readonly value: Value;
  readonly checkedAt: string | null;
  /** Why it is failing or has stopped. */
  readonly reason?: string;
  /** A doubt about the value, such as a number that could be read in two ways. */
  readonly warning?: string;
  /** With secrets hidden. Null once a CQ is terminated. */
  readonly definition: Definition | null;
}

export interface DeliveryView {
  /** The notification's id. */
  readonly id: string;
  readonly kind: Notification['kind'];
  readonly time: string;
  /** With secrets hidden. */
  readonly target: string;
  readonly state: 'pending' | 'delivered' | 'abandoned';
  readonly attempts?: number;
  readonly reason?: string;
}

export interface CqDetail extends CqSummary {
  readonly version: number;
  /** Its place on the ring. */
  readonly key: string;
  /** The newest few, oldest first. */
  readonly notifications: readonly StoredNotification[];
  /** Undelivered and recent notifications, oldest first, a row for each target. */
  readonly deliveries: readonly DeliveryView[];
}

export interface ListRequest {
  /** Include CQs that have stopped or were terminated. */
  readonly all?: boolean;
  /** The `next` of the page before. */
  readonly after?: string;
  /** At most 1,000, which is the default. */
  readonly limit?: number;
  /** Only names that hold this text, in any letter case. */
  readonly search?: string;
  /** Definitions as they were posted, with placeholders but not their values, rather than masked. */
  readonly verbatim?: boolean;
}

/** In order of name. A page may be short or empty and still have a `next`. */
export interface CqPage {
  readonly cqs: readonly CqSummary[];
  readonly next?: string;
}

export interface HistoryPoint {
  readonly time: string;
  readonly value: Value;
  readonly number: number | null;
  /** Set when the read failed or matched nothing. */
  readonly reason?: string;
}

export interface Explanation {
  /** With secrets hidden. */
  readonly definition: Definition;
  /** For a stream CQ whose executor answered. */
  readonly statistics?: QueryStatistics;
  readonly inputs?: readonly InputReport[];
}

export interface Published {
  readonly rows: number;
  /** Set when there are fewer copies than the overlay's known members should give. */
  readonly warning?: string;
}

export interface SubscribeRequest {
  /** Ids, starts of ids, or names. Empty means all of the account's CQs. */
  readonly refs?: readonly string[];
  /** `start`, or a notification's cursor. The default is now. */
  readonly from?: string;
  readonly signal: AbortSignal;
}

/** It is attached when you get it, rides out failovers, and ends when its signal aborts. */
export type Subscription = Following;

export interface PeerView {
  readonly peer: PeerId;
  readonly name: string;
  readonly state: 'alive' | 'suspect' | 'dead';
  readonly donation: number;
  readonly addresses: readonly string[];
  readonly self: boolean;
}

/** The figures are absent for a peer that did not answer. */
export interface SurveyedPeer extends PeerView {
  readonly identifiers: readonly string[];
  readonly load?: number;
  readonly executing?: number;
  readonly owned?: number;
}

export interface PeerStatistics extends Readonly<Omit<PollStatistics, 'started'>> {
  /** Those that this peer stored as an executor. */
  readonly notifications: number;
  /** Attempts at targets, by outcome. */
  readonly deliveries: Readonly<Record<DeliveryResult['kind'], number>>;
  /** The stream CQs that it executes, by id. */
  readonly streams: readonly { readonly cq: string; readonly statistics: QueryStatistics }[];
}

export interface PeerStatus {
  readonly peer: PeerId;
  readonly name: string;
  readonly account: string;
  readonly addresses: readonly string[];
  /** The effective donation: how many identifiers it holds now. */
  readonly donation: number;
  /** 0 is idle, and at 1 the peer takes no more CQs. */
  readonly load: number;
  readonly rf: number;
  readonly peers: { readonly alive: number; readonly suspect: number; readonly dead: number };
  readonly owned: number;
  readonly executing: number;
  /** Distinct fetch keys that it polls. */
  readonly sources: number;
  /** Replicated entries that it holds. */
  readonly entries: number;
  /** Notifications that it has yet to deliver. */
  readonly outbox: number;
  /** How many copies are missing from the worst of the replication lists that it owns. */
  readonly replicasShort: number;
  /** A sentence for each thing that is wrong. Empty when healthy. */
  readonly problems: readonly string[];
}
