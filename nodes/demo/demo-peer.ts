// The demo's handle on one of its peer processes.
import { type ChildProcess, fork } from 'node:child_process';
import { rmSync } from 'node:fs';
import { PeercqError } from '../../src/runtime/errors.ts';
import type { Report } from './peer-process.ts';

const FLAGS = {
  listen: '/ip4/127.0.0.1/tcp/0',
  api: '127.0.0.1:0',
  allowNet: '127.0.0.1/32',
  donation: '5',
};

export class DemoPeer {
  readonly name: string;
  /** Known once it has started. */
  id = '';
  data = '';
  readonly #child: ChildProcess;
  readonly #exited: Promise<unknown>;

  /** The process loads its code at once, and waits for `start`. */
  constructor(name: string) {
    this.name = name;
    this.#child = fork(new URL('peer-process.js', import.meta.url), {
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    });
    this.#exited = new Promise((resolve) => this.#child.on('exit', resolve).on('error', resolve));
  }

  get pid(): number | undefined {
    return this.#child.pid;
  }

  get isRunning(): boolean {
    return this.#child.connected && !this.#child.killed;
  }

  async start(join?: string): Promise<void> {
    this.#child.send({ ...FLAGS, name: this.name, join }, () => {});
    const report = await Promise.race([
      new Promise<Report>((resolve) => this.#child.once('message', resolve)),
      this.#exited.then((): Report => ({ failure: 'Its process ended.' })),
    ]);
    if ('failure' in report) {
      throw new PeercqError(
        'unavailable',
        `The peer ${this.name} did not start. ${report.failure}`,
      );
    }

    this.id = report.id;
    this.data = report.data;
  }

  /** Ends the process as a crash would, so that it hands nothing over. */
  async kill(): Promise<void> {
    this.#child.kill('SIGKILL');
    this.#removeData();
    await this.#exited;
  }

  async close(): Promise<void> {
    // Until a peer has started, only it knows its data folder, so it must get the chance to remove
    // it.
    this.#child.kill(this.data === '' ? 'SIGTERM' : 'SIGKILL');
    await this.#exited;
    this.#removeData();
  }

  #removeData(): void {
    if (this.data !== '') rmSync(this.data, { recursive: true, force: true, maxRetries: 10 });
  }
}
