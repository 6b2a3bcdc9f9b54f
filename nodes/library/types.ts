// The package's public types. They import nothing, so that users' compilers need nothing more. The
// rest of this folder implements them, so the compiler checks them against the internal types.

export type Value = null | boolean | number | string | readonly Value[] | Row;

export interface Row {
  readonly [column: string]: Value;
}

interface Source {
  readonly source: string;
  readonly item?: string;
  readonly method?: string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: Value;
  readonly charset?: string;
  readonly locale?: string;
  readonly ignore?: string | readonly string[];
}

type Target =
  string | { readonly url: string; readonly secret?: string; readonly template?: string };

interface CommonFields {
  readonly name?: string;
  readonly notify?: Target | readonly Target[];
  readonly stop?: string;
  readonly on?: string | readonly string[];
  /** The value of each `${NAME}` in the other fields. The environment is not consulted. */
  readonly secrets?: Readonly<Record<string, string>>;
}

export interface Watch extends Source, CommonFields {
  readonly when?: string;
  readonly every?: string;
  readonly timezone?: string;
  readonly timeout?: string;
  readonly cooldown?: string;
  readonly rearm?: string;
  readonly query?: string | Source;
}

interface Stream extends Source {
  /** The field with a row's time. The default is its arrival. */
  readonly time?: string;
  readonly 'time-unit'?: 's' | 'ms' | 'us' | 'ns';
  readonly 'date-order'?: 'dmy' | 'mdy';
  readonly lateness?: string;
  readonly idle?: string;
  /** With `item` or `every`, an http(s) source is polled. Without, it is server-sent events. */
  readonly every?: string;
  readonly timezone?: string;
  readonly timeout?: string;
}

export interface StreamQuery extends CommonFields {
  readonly streams: Readonly<Record<string, string | Stream>>;
  readonly sql: string;
  readonly memory?: string;
  readonly overflow?: 'spill' | 'shed' | 'fail';
  readonly eviction?: 'auto' | 'oldest' | 'pattern' | 'frequency';
  /** The phenomena that `overflow: 'shed'` keeps. */
  readonly prefer?: 'widespread' | 'confined' | 'persistent' | 'intermittent' | 'old' | 'new';
  readonly 'join-keys'?: 'repeating' | 'unique';
  /** How long a silent row stays in a LATEST table: `5m`, or by stream as in `cars=5m`. */
  readonly expire?: string;
  readonly batch?: string;
  readonly 'join-policy'?: 'clock' | 'incremental' | 'hot';
  readonly 'max-speed'?: string;
  readonly 'spatial-shedding'?: 'objects' | 'queries' | 'clusters';
  readonly 'min-accuracy'?: string;
}

/** A continual query, with the fields that it has in a file. */
export type Cq = Watch | StreamQuery;

interface Named {
  readonly id: string;
  readonly name: string;
  readonly warning?: string;
}

export type Terminated = Named;

interface Placed extends Named {
  readonly owner: string | null;
  readonly executor: string | null;
  readonly replicas: readonly string[];
}

export interface Posted extends Placed {
  readonly outcome: 'created' | 'updated' | 'unchanged';
}

export interface Listed extends Placed {
  readonly status: 'pending' | 'ok' | 'failing' | 'paused' | 'stopped';
  readonly value: Value;
  /** Why it is failing. */
  readonly reason?: string;
}

export interface Published {
  readonly rows: number;
  /** Set when there are fewer copies than there should be. */
  readonly warning?: string;
}

export interface Notification {
  readonly id: string;
  readonly cq: string;
  readonly name: string;
  readonly kind: 'fired' | 'cleared' | 'failing' | 'recovered' | 'stopped' | 'rows';
  readonly time: string;
  /** Subscribing from here gives what followed this notification. */
  readonly cursor: string;
  readonly source?: string;
  readonly value?: Value;
  readonly previous?: Value;
  readonly result?: Value;
  readonly diff?: string;
  readonly reason?: string;
  readonly truncated?: boolean;
  readonly rows?: readonly Row[];
  readonly exact?: boolean;
}

export interface SubscribeOptions {
  /** Names or ids. The default is all of the account's CQs. */
  readonly cqs?: readonly string[];
  /** `start`, or a cursor. The default is now. */
  readonly from?: string;
  readonly signal?: AbortSignal;
}

/** It is attached when you get it, and ends when you leave the loop or its signal aborts. */
export interface Subscription extends AsyncIterable<Notification> {
  readonly cursor: string;
  /** Set when notifications after the given cursor are no longer kept. */
  readonly warning?: string;
}

/** What any peer does for its account, whether it runs in this process or in another. */
export interface Connection {
  /** Resolves once the CQs are replicated. If one is refused, none is installed. */
  post(cqs: Cq | readonly Cq[]): Promise<Posted[]>;
  /** Takes names or ids. */
  terminate(cqs: string | readonly string[]): Promise<Terminated[]>;
  subscribe(options?: SubscribeOptions): Promise<Subscription>;
  /** Resolves once the rows are replicated. If one is not a JSON object, none is published. */
  publish(stream: string, rows: readonly object[]): Promise<Published>;
  /** The CQs that have not ended, in order of name. */
  list(): Promise<Listed[]>;
  invite(options?: { readonly guest?: boolean }): Promise<string>;
  /** The peer hands everything over, leaves its overlay for good, and stops. */
  leave(): Promise<void>;
}

/** The default is the data directory that `peercq start` uses by default. */
export type ConnectOptions =
  { readonly data?: string } | { readonly api: string; readonly token: string };

export interface Peer extends Connection {
  /** Starts it, and gives its id. Without an invite it returns to its overlay, or founds one. */
  join(invite?: string): Promise<string>;
  /** Hands its work over and closes everything. It may `join` again. */
  stop(): Promise<void>;
}

/** The options of `peercq start`. No variable is read. */
export interface PeerOptions {
  readonly data: string;
  readonly name?: string;
  readonly listen?: string;
  readonly announce?: readonly string[];
  /** The default is a free port on loopback. */
  readonly api?: string;
  readonly apiHost?: readonly string[];
  readonly donation?: number | 'auto';
  readonly allowNet?: readonly string[];
  readonly rf?: number;
  readonly replication?: 'eager' | 'deferred';
  readonly preset?: 'lan' | 'wan';
  readonly smtp?: string;
  readonly mailFrom?: string;
  readonly proxy?: string;
  readonly ca?: string;
  readonly bodyLimit?: string;
  /** The default is `warn`. The log goes to standard error. */
  readonly logLevel?: 'debug' | 'info' | 'warn' | 'error' | 'silent';
}

export interface QueryOptions {
  /** The field with a row's time, or one for each stream. The default is its arrival. */
  readonly time?: string | Readonly<Record<string, string>>;
  readonly timeUnit?: 's' | 'ms' | 'us' | 'ns';
  readonly dateOrder?: 'dmy' | 'mdy';
  /** How far out of order rows may come, such as `5s`. */
  readonly lateness?: string;
  /** The most that the query's state may take, such as `64MB`. */
  readonly memory?: string;
  /** What happens beyond that. The default is `fail`: the call throws. */
  readonly overflow?: 'fail' | 'shed';
  readonly eviction?: 'auto' | 'oldest' | 'pattern' | 'frequency';
  readonly joinKeys?: 'repeating' | 'unique';
  readonly prefer?: 'widespread' | 'confined' | 'persistent' | 'intermittent' | 'old' | 'new';
  /** How long a silent row stays in a LATEST table: `5m`, or by stream as in `cars=5m`. */
  readonly expire?: string;
  /** The interval at whose end LATEST tables change, such as `30s`. */
  readonly batch?: string;
  readonly joinPolicy?: 'clock' | 'incremental' | 'hot';
  /** The top speed of fences, such as `120km/h`. */
  readonly maxSpeed?: string;
  readonly spatialShedding?: 'objects' | 'queries' | 'clusters';
  /** The share of its objects that each fence keeps under shedding, such as `90%`. */
  readonly minAccuracy?: string;
}

/** A running stream query. Each call returns the results that it brought about. */
export interface Query {
  /** False if a late or shed row could have affected the results of the last call. */
  readonly exact: boolean;
  push(stream: string, rows: Iterable<object>): Row[];
  /** Promises that the stream has no more rows before this time, so that windows can close. */
  advance(stream: string, time: Date): Row[];
  /** Closes the open windows. Nothing may follow it. */
  end(): Row[];
}
