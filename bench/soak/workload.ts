// The soak's CQs. Half fire at every rise of their counter, and half wait for its last.
import type { Definition } from '../../src/cq/definition.ts';

const CQS_PER_SOURCE = 40;
const CQS_PER_WEBHOOK_USER = 20;
const CHECK_EVERY = '2s';

/**
 * By the seventh minute, where levels begin to count, the inbox then has the 50,000 notifications
 * that it keeps, and each busy CQ its 20. Whatever still grows after that has no bound in sight.
 */
export const RISE_EVERY_MS = 20_000;

export interface Watch {
  readonly name: string;
  readonly source: number;
  /** Without one it fires at every rise. */
  readonly threshold?: number;
  readonly usesWebhook: boolean;
}

export function workloadOf(cqs: number, durationMs: number): { sources: number; watches: Watch[] } {
  const sources = Math.ceil(cqs / CQS_PER_SOURCE);
  const watches = Array.from({ length: cqs }, (_, index) => ({
    name: `watch-${index}`,
    source: index % sources,
    threshold: index < cqs / 2 ? undefined : durationMs / RISE_EVERY_MS,
    usesWebhook: index < cqs / CQS_PER_WEBHOOK_USER,
  }));
  return { sources, watches };
}

export function definitionOf(watch: Watch, source: string, webhook: string): Definition {
  return {
    name: watch.name,
    source,
    item: 'json:$.count',
    when: watch.threshold === undefined ? 'changes' : `>= ${watch.threshold}`,
    every: CHECK_EVERY,
    notify: watch.usesWebhook ? [{ url: webhook }] : [],
  };
}
