// Turns a URL and command-line options into a watch. An error names the option that is at fault.
import { DefinitionError, parseWatch, type WatchDefinition } from '../../src/cq/definition.ts';
import type { Environment } from '../../src/cq/placeholders.ts';
import { PeercqError } from '../../src/runtime/errors.ts';

export interface SourceOptions {
  readonly item?: string;
  readonly method?: string;
  readonly header?: readonly string[];
  readonly body?: string;
  readonly charset?: string;
  readonly locale?: string;
  readonly ignore?: readonly string[];
  readonly timeout?: string;
}

export interface WatchOptions extends SourceOptions {
  readonly name?: string;
  readonly when?: string;
  readonly every?: string;
  readonly timezone?: string;
  readonly cooldown?: string;
  readonly rearm?: string;
  readonly querySource?: string;
  readonly queryItem?: string;
  readonly notify?: readonly string[];
  readonly stop?: string;
  readonly on?: readonly string[];
}

/** Options that are not a watch's, such as `--json`, are passed over. */
export function definitionFromOptions(
  url: string,
  options: WatchOptions,
  environment: Environment = process.env,
): WatchDefinition {
  const { name, item, method, header, body, charset, locale, ignore, timeout } = options;
  const { when, every, timezone, cooldown, rearm, querySource, queryItem, stop, on } = options;

  if (queryItem !== undefined && querySource === undefined) {
    throw new PeercqError('invalid', '--query-item needs --query-source, the URL to read it from.');
  }

  const input = {
    ...{ source: url, item, method, headers: header, body, charset, locale, ignore, timeout },
    ...{ name, when, every, timezone, cooldown, rearm, stop, on },
    query: querySource === undefined ? undefined : { source: querySource, item: queryItem },
    notify: options.notify?.map(targetOf),
  };

  try {
    return parseWatch(input, environment);
  } catch (error) {
    if (!(error instanceof DefinitionError)) throw error;
    throw new PeercqError('invalid', `${placeOf(error, input)}: ${error.reason}`);
  }
}

/** A target with a secret or a template is given as JSON. */
function targetOf(text: string): unknown {
  if (!text.trimStart().startsWith('{')) return text;

  try {
    return JSON.parse(text);
  } catch {
    throw new PeercqError(
      'invalid',
      '--notify: This is not valid JSON. Give a URL, or {"url": "...", "secret": "..."}.',
    );
  }
}

function placeOf({ path, offset }: DefinitionError, input: Record<string, unknown>): string {
  const [field, inner] = path;
  if (field === undefined) return 'The watch';

  let place = `--${field}`;
  if (field === 'source') place = 'URL';
  if (field === 'headers') place = '--header';
  if (field === 'query') place = `--query-${inner}`;

  const given = input[field];
  if (Array.isArray(given) && given.length > 1 && typeof inner === 'number') {
    place += ` number ${inner + 1}`;
  }
  if (field === 'notify' && path[2] !== undefined) place += `, ${path[2]}`;

  return offset === undefined ? place : `${place}, column ${offset + 1}`;
}
