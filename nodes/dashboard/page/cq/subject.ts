// What a CQ is about, in one line.
import type { Definition } from '../../../../src/cq/definition.ts';

export function subjectOf({ source, when }: Definition): string {
  return `${source.replace(/^https?:\/\/(www\.)?/, '')} · ${when}`;
}
