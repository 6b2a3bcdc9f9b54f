// A worker thread's entry point: it reads responses, and reports each reading as it is made.
import { parentPort } from 'node:worker_threads';
import type { Extraction, Reading } from '../../../cq/watch/reading.ts';
import type { SourceResponse } from '../../fetcher.ts';
import { ResponseReader } from '../response-reader.ts';

export interface ExtractionRequest {
  readonly response: SourceResponse;
  readonly extractions: readonly Extraction[];
}

export type WorkerReport = 'ready' | Reading;

function report(message: WorkerReport): void {
  parentPort?.postMessage(message);
}

parentPort?.on('message', ({ response, extractions }: ExtractionRequest) => {
  const reader = new ResponseReader(response);
  for (const extraction of extractions) report(reader.read(extraction));
});
report('ready');
