// What a CQ is about, in one line.
import type { Definition } from '../../../../src/cq/definition.ts';

export function subjectOf(definition: Definition): string {
  if ('sql' in definition) return definition.sql.replace(/\s+/g, ' ');

  const { source, when } = definition;
  return `${source.replace(/^https?:\/\/(www\.)?/, '')} · ${when}`;
}
