// A query's input in the order in which it came. What a live source sends beyond the queue's memory
// goes to disk, is dropped or stops the query, as its `overflow` says.
import type { QuerySettings } from '../../cq/stream/query-settings.ts';
import { formatSize, sizeOf } from '../../operators/collections/size.ts';
import type { StreamRow } from '../../operators/intake/intake.ts';
import { lostSpill } from '../../operators/spill/disk-rows.ts';
import type { Clock } from '../../runtime/clock.ts';
import { LinkedList } from '../../runtime/linked-list.ts';
import type { SpillDisk } from '../../runtime/spill-disk.ts';
import type { RunEvent } from '../run.ts';
import type { Call } from './call.ts';
import { QUEUE_DISK_MAX_BYTES, QUEUE_MAX_BYTES, QUEUE_PAUSE_BYTES } from './limits.ts';

export interface Work {
  readonly call?: Call;
  /** How far a published stream has been read once the call is made. */
  readonly cursor?: { readonly stream: string; readonly at: string };
  /** A cursor covers a whole record, of which this is only a part: no step may end here. */
  readonly isPartial?: boolean;
  readonly event?: RunEvent;
}

interface Item {
  work: Work;
  readonly bytes: number;
  readonly queuedAt: number;
}

const ITEM_BYTES = 256;

export class WorkQueue {
  rows = 0;
  /** Since it was made. Rows that were dropped count as having arrived. */
  arrivedRows = 0;
  droppedRows = 0;

  readonly #overflow: QuerySettings['overflow'];
  readonly #disk: SpillDisk;
  readonly #clock: Clock;
  readonly #items = new LinkedList<Item>();
  /** The items from `head` up to `tail` are on disk, and come after those in memory. */
  readonly #spilled = { head: 0, tail: 0, bytes: 0 };
  #bytes = 0;
  /** How many rows of the first item have been taken. */
  #takenRows = 0;
  #isOverflowing = false;

  constructor(overflow: QuerySettings['overflow'], disk: SpillDisk, clock: Clock) {
    this.#overflow = overflow;
    this.#disk = disk;
    this.#clock = clock;
  }

  get hasWork(): boolean {
    return this.#items.size > 0;
  }

  /** Published streams are not read further while this holds. */
  get isCrowded(): boolean {
    return this.#bytes + this.#spilled.bytes >= QUEUE_PAUSE_BYTES;
  }

  get waitedMs(): number {
    const first = this.#items.first?.item;
    return first ? this.#clock.monotonic() - first.queuedAt : 0;
  }

  /** The stream of the next work, if that is rows. */
  get nextStream(): string | undefined {
    const call = this.#items.first?.item.work.call;
    return call?.kind === 'push' ? call.stream : undefined;
  }

  /** For everything except the rows of live and polled sources, which go through `offer`. */
  add(work: Work): void {
    const rows = work.call?.kind === 'push' ? work.call.rows : [];
    const bytes = rows.reduce((sum, { data }) => sum + 48 + sizeOf(data), ITEM_BYTES);
    const item = { work, bytes, queuedAt: this.#clock.monotonic() };
    this.rows += rows.length;
    this.arrivedRows += rows.length;

    const isFull = this.#bytes >= QUEUE_MAX_BYTES || this.#spilled.bytes > 0;
    if (this.#overflow === 'spill' && isFull) {
      this.#disk.put(nameOf(this.#spilled.tail++), JSON.stringify(item));
      this.#spilled.bytes += bytes;
    } else this.#hold(item);
  }

  /** For rows that cannot wait. Throws nothing: if the query must stop, it says why. */
  offer(stream: string, rows: readonly StreamRow[]): string | undefined {
    const [held, most] =
      this.#overflow === 'spill'
        ? [this.#spilled.bytes, QUEUE_DISK_MAX_BYTES]
        : [this.#bytes, QUEUE_MAX_BYTES];

    if (held < most) this.add({ call: { kind: 'push', stream, rows } });
    else if (this.#overflow === 'shed') this.#drop(stream, rows);
    else {
      return `The query fell ${formatSize(most)} of rows behind ${stream}, which cannot wait. Narrow its windows or tighten its join, or let it lose results with overflow: shed (--overflow).`;
    }
    return undefined;
  }

  #drop(stream: string, rows: readonly StreamRow[]): void {
    this.arrivedRows += rows.length;
    this.droppedRows += rows.length;
    if (!this.#isOverflowing) {
      const reason = `The query fell too far behind, and rows of ${stream} were dropped.`;
      this.add({ event: { kind: 'rows', rows: [], exact: false, reason } });
    }
    this.#isOverflowing = true;

    // Consecutive drops share one `missed` call, as long as nothing was queued between them.
    const last = this.#items.last?.item;
    const marked =
      last?.work.call?.kind === 'missed' && !last.work.event ? last.work.call : undefined;
    const time = rows.reduce((most, row) => Math.max(most, row.time), marked?.time ?? 0);
    if (last && marked) last.work = { call: { kind: 'missed', time } };
    else this.add({ call: { kind: 'missed', time } });
  }

  /** The next work, with at most so many rows. */
  next(maxRows: number): Work | undefined {
    const node = this.#items.first;
    if (!node) return undefined;

    let { work } = node.item;
    if (work.call?.kind === 'push') {
      const rows = work.call.rows.slice(this.#takenRows, this.#takenRows + maxRows);
      const call = { ...work.call, rows };
      this.rows -= rows.length;
      this.#takenRows += rows.length;
      if (this.#takenRows < work.call.rows.length) return { call, isPartial: 'cursor' in work };
      work = { ...work, call };
    }

    this.#items.remove(node);
    this.#bytes -= node.item.bytes;
    this.#takenRows = 0;
    if (!this.isCrowded) this.#isOverflowing = false;
    if (!this.hasWork && this.#spilled.bytes > 0) this.#fetch();
    return work;
  }

  #fetch(): void {
    const name = nameOf(this.#spilled.head++);
    const text = this.#disk.get(name);
    if (!text) throw lostSpill();

    const item: Item = JSON.parse(text);
    this.#disk.delete(name);
    this.#spilled.bytes -= item.bytes;
    this.#hold(item);
  }

  #hold(item: Item): void {
    this.#items.push(item);
    this.#bytes += item.bytes;
  }
}

function nameOf(serial: number): string {
  return `queue/${String(serial).padStart(12, '0')}`;
}
