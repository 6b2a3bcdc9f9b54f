// Placeholders for secrets: `${NAME}` stays in a definition's fields, and its value travels apart.
import { PeercqError } from '../runtime/errors.ts';
import { type Field, isMapping, offsetOf } from './fields.ts';

export type Secrets = Readonly<Record<string, string>>;
export type Environment = Readonly<Record<string, string | undefined>>;

/** With a second dollar sign it is an escape. */
const PLACEHOLDER = /\$(\$?)\{([A-Za-z_][^{}]{0,200})\}/g;

export function fillIn(text: string, secrets: Secrets = {}): string {
  if (!text.includes('${')) return text;

  return text.replace(PLACEHOLDER, (whole: string, escaped: string, name: string) =>
    escaped ? whole.slice(1) : (own(secrets, name) ?? whole),
  );
}

/** The variables that the texts anywhere in these fields refer to. */
export function placeholdersIn(fields: unknown): string[] {
  if (typeof fields === 'object') return Object.values(fields ?? {}).flatMap(placeholdersIn);

  const matches = [...String(fields).matchAll(PLACEHOLDER)];
  return matches.flatMap(({ 1: escaped, 2: name = '' }) => (escaped ? [] : name));
}

/** The field's text that stands for exactly this text. */
export function escapePlaceholders(text: string): string {
  return text.replace(/\$\{[A-Za-z_][^{}]{0,200}\}/g, (whole) => `$${whole}`);
}

/** Checks the fields of one definition with their secrets filled in, and gathers those secrets. */
export class SecretResolver {
  readonly #given: Readonly<Record<string, unknown>>;
  readonly #environment: Environment;
  readonly #used = new Map<string, string>();

  constructor(given: Field | undefined, environment: Environment) {
    if (given !== undefined && !isMapping(given.value)) {
      throw given.mistake('Expected the value of each placeholder, as in {"TOKEN": "..."}.');
    }
    this.#given = isMapping(given?.value) ? given.value : {};
    this.#environment = environment;
  }

  get secrets(): Secrets | undefined {
    return this.#used.size === 0 ? undefined : Object.fromEntries(this.#used);
  }

  /** Gives the text as it was written, once `check` has passed it with the secrets filled in. */
  checked(field: Field, check: (resolved: string) => unknown): string {
    const typed = field.text();
    const resolved = this.resolve(field);

    try {
      check(resolved);
      return typed;
    } catch (error) {
      if (!(error instanceof PeercqError)) throw error;
      throw field.mistake(
        this.#withoutSecrets(error.message, typed),
        this.#typedOffset(typed, offsetOf(error)),
      );
    }
  }

  resolve(field: Field): string {
    const typed = field.text();
    if (!typed.includes('${')) return typed;

    for (const { 1: escaped, 2: name = '', index } of typed.matchAll(PLACEHOLDER)) {
      if (!escaped) this.#used.set(name, this.#lookUp(name, field, index));
    }
    return fillIn(typed, this.secrets);
  }

  #lookUp(name: string, field: Field, offset: number): string {
    if (!/^\w+$/.test(name) || name === '__proto__') {
      throw field.mistake(
        `A placeholder holds only a variable's name, as in \${TOKEN}. For a literal \${, write $\${.`,
        offset,
      );
    }

    const value = own(this.#given, name) ?? own(this.#environment, name);
    if (typeof value === 'string' && value !== '' && !/\p{Surrogate}/u.test(value)) return value;

    throw field.mistake(
      `The variable ${name} is ${value === '' ? 'empty' : 'not set'}. ` +
        `Set it in the environment or, if you mean the text itself, write $\${${name}}.`,
      offset,
    );
  }

  /** Replaces a message that shares a word with a secret, since it may be quoting it. */
  #withoutSecrets(message: string, typed: string): string {
    const said = new Set(wordsOf(message));
    for (const [name, value] of this.#used) {
      const words = wordsOf(value.replace(/^[a-z+]+:\/\/|^mailto:|^whsec_/, ''));
      if (typed.includes(`\${${name}}`) && words.some((word) => said.has(word))) {
        return `This is not valid once \${${name}} is filled in. Check that variable's value.`;
      }
    }
    return message;
  }

  /** An offset inside a secret points at its placeholder. */
  #typedOffset(typed: string, resolvedOffset: number): number {
    let offset = resolvedOffset;
    for (const { 0: whole, index } of typed.matchAll(PLACEHOLDER)) {
      const { length } = fillIn(whole, this.secrets);
      if (offset < index + length) return Math.min(offset, index);
      offset += whole.length - length;
    }
    return offset;
  }
}

function own<T>(record: Readonly<Record<string, T>>, name: string): T | undefined {
  return Object.hasOwn(record, name) ? record[name] : undefined;
}

function wordsOf(text: string): string[] {
  return text.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];
}
