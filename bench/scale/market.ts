// Prices that move at every request, CQs with thresholds above them, and who must hear of a jump.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { getOrAdd } from '../../src/runtime/collections.ts';
import type { Bench } from '../support/benchmark.ts';
import type { Daemon } from '../support/daemons.ts';
import { measureNode } from '../support/measure.ts';
import { serve } from '../support/servers.ts';
import { until } from '../support/waiting.ts';

/** Prices wander below this until they jump. No two CQs have the same threshold. */
const LOWEST_THRESHOLD = 1_000;

export class Market {
  /** For each source, when each request came, by `performance.now()`. */
  readonly requests = new Map<number, number[]>();
  readonly #sources: number;
  readonly #jumps = new Map<number, number>();
  #url = '';

  private constructor(sources: number) {
    this.#sources = sources;
  }

  static async open(sources: number): Promise<Market> {
    const market = new Market(sources);
    const { url } = await serve((request, response) => {
      const price = market.#quote(Number(request.url?.slice('/quotes/'.length)));
      response.writeHead(200, { 'content-type': 'application/json' });
      response.end(JSON.stringify({ price }));
    });
    market.#url = url;
    return market;
  }

  /** Posts CQs `from` up to `to` with `post -f`, and gives the lines that it printed. */
  async post(
    bench: Bench,
    daemon: Daemon,
    { from, to, every }: { from: number; to: number; every: string },
  ): Promise<{ replicas: string[] }[]> {
    const lines = Array.from({ length: to - from }, (_, at) => [
      `- name: alert-${from + at}`,
      `  source: ${this.#url}quotes/${(from + at) % this.#sources}`,
      '  item: json:$.price',
      `  when: "> ${LOWEST_THRESHOLD + from + at}"`,
      `  every: ${every}`,
    ]);
    const file = join(bench.scratch, 'cqs.yaml');
    writeFileSync(file, `${lines.flat().join('\n')}\n`);

    const { data = '' } = daemon.endpoint();
    const args = [bench.command, 'post', '-f', file, '--json', '--data', data];
    const { code, output, errors } = await measureNode(args);
    if (code !== 0) throw new Error(`The post failed: ${errors}`);
    return output.split('\n').flatMap((line) => (line ? JSON.parse(line) : []));
  }

  /**
   * Lifts each source's price over its `each` lowest thresholds. Throws unless those CQs fire once,
   * and the account has never had another notification. Gives how many fired.
   */
  async checkJump(daemon: Daemon, each: number): Promise<number> {
    const count = each * this.#sources;
    for (let source = 0; source < this.#sources; source++) {
      this.#jumps.set(source, LOWEST_THRESHOLD + count - this.#sources + source + 0.5);
    }

    const heard: string[] = [];
    const done = new AbortController();
    const subscription = await daemon.client.subscribe({ from: 'start', signal: done.signal });
    const listening = (async (): Promise<void> => {
      for await (const { kind, name } of subscription) heard.push(`${kind} ${name}`);
    })();
    await until(`${count} notifications`, () => heard.length >= count);

    // One more round of checks lets a notification that nobody is owed show itself.
    const before = Array.from(this.requests.values(), (times) => times.length);
    await until('another round of checks', () =>
      [...this.requests.values()].every((times, at) => times.length > (before[at] ?? 0)),
    );
    done.abort();
    await listening;

    const owed = Array.from({ length: count }, (_, index) => `fired alert-${index}`);
    if (heard.sort().join() === owed.sort().join()) return count;
    throw new Error(`${heard.length} notifications came, and they are not the ${count} owed.`);
  }

  #quote(source: number): number {
    const count = getOrAdd(this.requests, source, () => []).push(performance.now());
    return this.#jumps.get(source) ?? 100 + ((source + 37 * count) % 800);
  }
}
