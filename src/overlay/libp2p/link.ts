// One long-lived stream to a peer: batching, credit, and noticing when it has gone silent.
import type { Connection, Stream } from '@libp2p/interface';
import * as lengthPrefixed from 'it-length-prefixed';
import { pipe } from 'it-pipe';
import type { PeerId } from '../../dht/identifiers.ts';
import type { Cancel, Clock } from '../../runtime/clock.ts';
import { messageOf } from '../../runtime/errors.ts';
import {
  decodeFrame,
  encodeFrame,
  type Frame,
  Kind,
  type Message,
  Mode,
  type Part,
  sizeOf,
} from './frame.ts';
import {
  CREDIT_BYTES,
  FRAME_MAX_BYTES,
  MESSAGE_MAX_BYTES,
  PING_AFTER_TICKS,
  STALLED_AFTER_TICKS,
  TICK_MS,
  URGENT_BACKLOG_MAX_BYTES,
} from './limits.ts';
import { relayOf } from './relay.ts';
import { SendQueue } from './send-queue.ts';
import { gatherWindowUpdates } from './window-updates.ts';

export interface OpenStream {
  readonly stream: Stream;
  readonly connection: Connection;
}

export interface LinkOwner {
  /** Throwing closes the link. */
  received(link: Link, message: Message): void;
  awaitsAnswers(): boolean;
  /** The link is silent: half open, or the peer is busy. Called on each tick while it lasts. */
  stalled(link: Link): void;
  closed(link: Link, reason: string): void;
}

export class Link {
  /** The member that carries it, if it runs over a circuit. */
  readonly relay: PeerId | undefined;
  readonly #stream: Stream;
  readonly #connection: Connection;
  readonly #clock: Clock;
  readonly #owner: LinkOwner;
  readonly #queue = new SendQueue();

  #chunks: Uint8Array[] = [];
  #chunksBytes = 0;
  #owedCreditBytes = 0;

  #flush: NodeJS.Immediate | undefined;
  #mustPing = false;
  #mustReply = false;
  #pinged = false;
  /** Stays set after a request times out, so that even very short requests find a dead link. */
  #askedSinceHeard = false;
  #silentTicks = 0;
  #cancelTick: Cancel | undefined;
  #closed = false;

  constructor({ stream, connection }: OpenStream, clock: Clock, owner: LinkOwner) {
    this.relay = relayOf(connection);
    this.#stream = stream;
    this.#connection = connection;
    this.#clock = clock;
    this.#owner = owner;

    gatherWindowUpdates(stream);
    this.#read().then(
      () => this.#end('the connection was closed'),
      (error: unknown) => this.#end(messageOf(error)),
    );
  }

  get isStalled(): boolean {
    return this.#silentTicks >= STALLED_AFTER_TICKS;
  }

  /** False if the other side has left too much unread. */
  send(message: Message): boolean {
    if (this.#closed || this.#stream.writeBufferLength > URGENT_BACKLOG_MAX_BYTES) return false;
    if (!this.#queue.add(message)) return false;

    this.#askedSinceHeard ||= message.kind === Kind.request;
    this.#scheduleFlush();
    this.#scheduleTick();
    return true;
  }

  withdraw(request: Message): void {
    this.#queue.withdraw(request);
  }

  /** Asks for a sign of life. Without one, the link stalls. */
  ping(): void {
    if (this.#pinged) return;

    this.#pinged = true;
    this.#mustPing = true;
    this.#scheduleFlush();
    this.#scheduleTick();
  }

  /** Sends what is queued, as far as credit allows. */
  flush(): void {
    clearImmediate(this.#flush);
    this.#flush = undefined;

    try {
      while (!this.#closed && this.#hasDataToSend()) {
        const frame: Frame = [this.#owedCreditBytes, this.#mustPing, this.#queue.take()];
        this.#owedCreditBytes = 0;
        this.#mustPing = false;
        this.#mustReply = false;
        this.#stream.send(encodeFrame(frame));
      }
    } catch (error) {
      this.#end(messageOf(error));
    }
  }

  abort(reason: string): void {
    this.#connection.abort(new Error(reason));
    this.#end(reason);
  }

  #hasDataToSend(): boolean {
    // Small amounts of credit wait for a frame that is going anyway.
    const owesCredit = this.#owedCreditBytes >= CREDIT_BYTES / 8;
    return this.#queue.hasSendable || this.#mustPing || this.#mustReply || owesCredit;
  }

  #scheduleFlush(): void {
    this.#flush ??= setImmediate(() => this.flush());
  }

  #read(): Promise<void> {
    return pipe(
      this.#stream,
      (source) => lengthPrefixed.decode(source, { maxDataLength: FRAME_MAX_BYTES }),
      async (frames) => {
        for await (const bytes of frames) {
          if (this.#closed) return;
          this.#receiveFrame(decodeFrame(bytes.subarray()));
        }
      },
    );
  }

  #receiveFrame([creditBytes, ping, parts]: Frame): void {
    this.#silentTicks = 0;
    this.#pinged = false;
    this.#askedSinceHeard = false;
    this.#mustReply ||= ping;
    this.#queue.grant(creditBytes);

    for (const part of parts) this.#receivePart(part);
    if (this.#hasDataToSend()) this.#scheduleFlush();
    this.#scheduleTick();
  }

  #receivePart(part: Part): void {
    const [kind, id, mode, bytes] = part;
    if (mode === Mode.urgent) {
      this.#owner.received(this, { kind, id, urgent: true, body: bytes });
      return;
    }

    // Credit returns once data is read, not once it is handled: a handler may be waiting for us.
    this.#owedCreditBytes += sizeOf(part);
    this.#chunksBytes += bytes.length;
    if (this.#chunksBytes > MESSAGE_MAX_BYTES) throw new Error('a message was too large');

    this.#chunks.push(bytes);
    if (mode === Mode.more) return;

    const chunks = this.#chunks;
    this.#chunks = [];
    this.#chunksBytes = 0;
    if (mode === Mode.abandoned) return;

    const body = chunks.length === 1 ? bytes : Buffer.concat(chunks);
    this.#owner.received(this, { kind, id, urgent: false, body });
  }

  #expectsReply(): boolean {
    if (this.#owner.awaitsAnswers()) return true;
    return !this.isStalled && (this.#pinged || this.#askedSinceHeard);
  }

  #scheduleTick(): void {
    if (this.#closed || !this.#expectsReply()) return;
    this.#cancelTick ??= this.#clock.after(TICK_MS, () => this.#tick());
  }

  #tick(): void {
    this.#cancelTick = undefined;
    if (!this.#expectsReply()) return;

    this.#silentTicks += 1;
    if (this.#silentTicks >= PING_AFTER_TICKS) this.ping();
    if (this.isStalled) this.#owner.stalled(this);
    this.#scheduleTick();
  }

  #end(reason: string): void {
    if (this.#closed) return;

    this.#closed = true;
    this.#cancelTick?.();
    this.#stream.abort(new Error(reason));
    // A connection exists for its one stream, and it is for the side that dialled to hang up.
    if (this.#connection.direction === 'outbound') this.#connection.abort(new Error(reason));
    this.#owner.closed(this, reason);
  }
}
