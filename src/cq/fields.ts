// Reads the fields of a definition as people write them, and says where a mistake is.
import { PeercqError, SyntaxMistake } from '../runtime/errors.ts';
import { nearMiss } from '../values/near-miss.ts';
import { LIST_MAX_ENTRIES } from './limits.ts';

export type Path = readonly (string | number)[];

export class DefinitionError extends PeercqError {
  /** From the definition down to the field at fault. */
  readonly path: Path;
  /** Where in that field's text. Absent when the fault is not in its text. */
  readonly offset: number | undefined;
  /** The message without the field's name, for those who name the place in their own way. */
  readonly reason: string;

  constructor(reason: string, path: Path, offset?: number) {
    super('invalid', path.length === 0 ? reason : `${nameOf(path)}: ${reason}`);
    this.path = path;
    this.offset = offset;
    this.reason = reason;
  }
}

/** What other tools call our fields. */
const SYNONYMS = new Map(
  Object.entries({
    url: 'source',
    selector: 'item',
    filter: 'item',
    condition: 'when',
    trigger: 'when',
    interval: 'every',
    schedule: 'every',
    cron: 'every',
    data: 'body',
    encoding: 'charset',
    webhook: 'notify',
    until: 'stop',
    tz: 'timezone',
    query: 'sql',
    timestamp: 'time',
    watermark: 'lateness',
  }),
);

/** One value of the input, with the way to it. An empty (null) field counts as left out. */
export class Field {
  readonly value: unknown;
  readonly path: Path;

  constructor(value: unknown, path: Path = []) {
    this.value = value;
    this.path = path;
  }

  text(): string {
    const { value } = this;
    if (typeof value === 'string') {
      // Such text would not survive storage, and its signature would then fail.
      const broken = value.search(/\p{Surrogate}/u);
      if (broken >= 0) throw this.mistake('This is not valid Unicode. Type it again.', broken);
      return value;
    }

    if (typeof value === 'boolean' || Number.isFinite(value)) return String(value);
    throw this.mistake(`Expected text, but found ${describe(value)}. Put the text in quotes.`, 0);
  }

  /** A single value counts as a list of one. */
  list(): Field[] {
    const values: unknown[] = Array.isArray(this.value) ? this.value : [this.value];
    this.#checkLength(values.length);
    return values.map((value, index) => new Field(value, [...this.path, index]));
  }

  /** By name, in lower case. */
  entries(): Map<string, Field> {
    if (!isMapping(this.value)) {
      throw this.mistake(
        `Expected fields, as in "name: value", but found ${describe(this.value)}.`,
        0,
      );
    }

    const entries = new Map<string, Field>();
    for (const [typed, value] of Object.entries(this.value)) {
      if (value === undefined) continue;

      const name = typed.trim().toLowerCase();
      const field = new Field(value, [...this.path, name]);
      if (entries.has(name)) throw field.mistake('This is given twice. Keep one of them.');
      entries.set(name, field);
    }

    this.#checkLength(entries.size);
    return entries;
  }

  /** As `entries`, for names that the user chose, and whose letter case is kept. */
  entriesAsTyped(): Map<string, Field> {
    const names = isMapping(this.value) ? Object.keys(this.value) : [];
    const typed = new Map(names.map((name) => [name.trim().toLowerCase(), name.trim()]));
    return new Map([...this.entries()].map(([name, field]) => [typed.get(name) ?? name, field]));
  }

  /** As `entries`, refusing names that are not known. */
  record(known: readonly string[]): Map<string, Field> {
    const entries = this.entries();
    for (const [name, field] of entries) {
      if (!known.includes(name)) throw field.mistake(unknownField(name, known));
      if (field.value === null) entries.delete(name);
    }
    return entries;
  }

  mistake(reason: string, offset?: number): DefinitionError {
    return new DefinitionError(reason, this.path, offset);
  }

  #checkLength(length: number): void {
    if (length > LIST_MAX_ENTRIES) {
      throw this.mistake(`There are more than ${LIST_MAX_ENTRIES} entries here. Remove some.`);
    }
  }
}

/** Reads a mapping, or takes a single value as short for `{ [main]: value }`. */
export function recordOr(field: Field, main: string, known: readonly string[]): Map<string, Field> {
  return isMapping(field.value) ? field.record(known) : new Map([[main, field]]);
}

export function isMapping(value: unknown): value is Readonly<Record<string, unknown>> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function offsetOf(error: PeercqError): number {
  return error instanceof SyntaxMistake ? error.offset : 0;
}

function unknownField(name: string, known: readonly string[]): string {
  const meant = [SYNONYMS.get(name), nearMiss(name, known)].find(
    (word) => word !== undefined && known.includes(word),
  );
  if (meant !== undefined) return `There is no such field. Did you mean "${meant}"?`;

  const shown = known.filter((word) => word !== 'secrets');
  return `There is no such field. The fields here are ${shown.join(', ')}.`;
}

function describe(value: unknown): string {
  if (value === null || value === undefined) return 'nothing';
  if (Array.isArray(value)) return 'a list';
  return typeof value === 'object' ? 'fields' : 'a single value';
}

function nameOf(path: Path): string {
  const steps = path.map((step) =>
    typeof step === 'number' ? `[${step}]` : `.${step.slice(0, 60).replace(/\p{Cc}/gu, ' ')}`,
  );
  return steps.join('').replace(/^\./, '');
}
