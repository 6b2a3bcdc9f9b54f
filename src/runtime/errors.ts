// Errors that are meant for people: a sentence that names the cause and the way out.

export const ERROR_CODES = ['invalid', 'not-found', 'refused', 'unavailable', 'storage'] as const;

/** `invalid` is bad usage or a bad definition (exit 2); every other code is a failure (exit 1). */
export type ErrorCode = (typeof ERROR_CODES)[number];

export class PeercqError extends Error {
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = 'PeercqError';
    this.code = code;
  }
}

/** A mistake in a short text that the user wrote: a condition, a selector, a query. */
export class SyntaxMistake extends PeercqError {
  /** Where in that text, counting from 0. */
  readonly offset: number;

  constructor(message: string, offset: number) {
    super('invalid', message);
    this.offset = offset;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The result, or nothing if it failed with a PeercqError. Faults in this program still throw. */
export async function attempt<T>(work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (error instanceof PeercqError) return undefined;
    throw error;
  }
}
