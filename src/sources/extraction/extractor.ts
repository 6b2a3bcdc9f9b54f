// What turns a response into readings: on other threads in a daemon, inline in the simulator.
import type { Extraction, Reading } from '../../cq/watch/reading.ts';
import type { SourceResponse } from '../fetcher.ts';
import { ResponseReader } from './response-reader.ts';

export interface Extractor {
  /** Readings in the order asked. Never rejects. */
  extract(response: SourceResponse, extractions: readonly Extraction[]): Promise<Reading[]>;
}

/** Works on the calling thread, with no deadline. */
export const inlineExtractor: Extractor = {
  async extract(response, extractions) {
    const reader = new ResponseReader(response);
    return extractions.map((extraction) => reader.read(extraction));
  },
};
