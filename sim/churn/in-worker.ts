// Runs a churn experiment on a thread of its own, since only a new thread's heap can be sized.
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { PeercqError } from '../../src/runtime/errors.ts';
import type { Outcome } from '../report/page.ts';
import type { Progress } from '../report/progress.ts';
import type { ChurnFlags } from './experiment.ts';

/** Most of what a run allocates lives for one round trip, so a large nursery halves the collecting. */
const HEAP = { maxYoungGenerationSizeMb: 384, maxOldGenerationSizeMb: 7_000 };

type Message =
  { readonly stage: string; readonly fraction: number } | { readonly outcome: Outcome };

export function churnInWorker(flags: ChurnFlags, progress: Progress): Promise<Outcome> {
  const worker = new Worker(new URL(import.meta.url), { workerData: flags, resourceLimits: HEAP });

  return new Promise((resolve, reject) => {
    worker.on('message', (message: Message) => {
      if ('outcome' in message) resolve(message.outcome);
      else progress(message.stage, message.fraction);
    });
    worker.on('error', (error: NodeJS.ErrnoException) => {
      const advice = `The run needs more than ${HEAP.maxOldGenerationSizeMb} MB. Use fewer --peers or --cqs.`;
      reject(
        error.code === 'ERR_WORKER_OUT_OF_MEMORY' ? new PeercqError('refused', advice) : error,
      );
    });
  });
}

if (!isMainThread) {
  const { churn } = await import('./experiment.ts');
  const send = (message: Message): void => parentPort?.postMessage(message);
  send({ outcome: await churn(workerData, (stage, fraction) => send({ stage, fraction })) });
}
