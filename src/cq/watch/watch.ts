// A watch made ready to run: secrets filled in, texts parsed, and equal parts shared.
import { hashOf } from '../../runtime/hash.ts';
import { Memo } from '../../runtime/memo.ts';
import { parseDuration, readDuration } from '../../values/duration.ts';
import type { Definition, WatchDefinition } from '../definition.ts';
import { DEFAULT_TIMEOUT_MAX_MS, DEFAULT_TIMEOUT_MIN_MS } from '../limits.ts';
import { fillIn, type Secrets } from '../placeholders.ts';
import { parseStop, type Stop } from '../stop.ts';
import type { Target } from '../targets/target.ts';
import type { PollingFields } from './polling.ts';
import { type Extraction, extractionKeyOf, fetchKeyOf, type SourceRequest } from './reading.ts';
import { parseSchedule, type Schedule } from './schedule.ts';
import { extractionOf, requestOf, type SourceFields } from './source.ts';
import { compileTrigger, type Trigger } from './trigger.ts';

/** What to read, and when. */
export interface Poll {
  readonly request: SourceRequest;
  readonly fetchKey: string;
  readonly extraction: Extraction;
  readonly timeoutMs: number;
  readonly schedule: Schedule;
}

export interface Watch extends Poll {
  readonly trigger: Trigger;
  readonly query?: Pick<Poll, 'request' | 'extraction' | 'timeoutMs'>;
  readonly targets: readonly Target[];
  readonly stop?: Stop;
}

type Fetch = Pick<Watch, 'request' | 'fetchKey'>;

const fetches = new Memo<Fetch>();
const extractions = new Memo<Extraction>();
const targetLists = new Memo<readonly Target[]>();

/** The definition must have passed `parseDefinition`, and still have its secrets. */
export function compileWatch(definition: WatchDefinition): Watch {
  const { query, cooldown, rearm, stop, secrets } = definition;
  const { request, fetchKey, extraction, timeoutMs, schedule } = compilePoll(definition, secrets);
  const filled = (text?: string): string | undefined => text && fillIn(text, secrets).trim();

  return {
    request,
    fetchKey,
    extraction,
    timeoutMs,
    schedule,
    trigger: compileTrigger({
      when: fillIn(definition.when, secrets),
      cooldown: filled(cooldown),
      rearm: filled(rearm),
      isUnordered: extraction.item === 'feed',
    }),
    query: query && {
      request: sharedFetch(query, secrets).request,
      extraction: sharedExtraction(query, secrets),
      timeoutMs,
    },
    targets: targetsOf(definition),
    stop: stop === undefined ? undefined : parseStop(fillIn(stop, secrets)),
  };
}

export function compilePoll(
  fields: SourceFields & PollingFields,
  secrets: Secrets | undefined,
): Poll {
  const every = fillIn(fields.every, secrets);
  const filled = (text?: string): string | undefined => text && fillIn(text, secrets).trim();

  return {
    extraction: sharedExtraction(fields, secrets),
    ...sharedFetch(fields, secrets),
    timeoutMs: timeoutOf(filled(fields.timeout), every),
    schedule: parseSchedule(every, filled(fields.timezone)),
  };
}

/** Readings are comparable, and a baseline stays good, for as long as this stays the same. */
export function basisOf({ fetchKey, extraction }: Poll): string {
  return hashOf('basis', fetchKey, extractionKeyOf(extraction)).slice(0, 16);
}

function sharedFetch(fields: SourceFields, secrets: Secrets | undefined): Fetch {
  const { source, method, headers, body } = fields;
  return fetches.get(JSON.stringify([source, method, headers, body, secrets]), () => {
    const request = requestOf(fields, secrets);
    return { request, fetchKey: fetchKeyOf(request) };
  });
}

function sharedExtraction(fields: SourceFields, secrets: Secrets | undefined): Extraction {
  const extraction = extractionOf(fields, secrets);
  return extractions.get(JSON.stringify(extraction), () => extraction);
}

export function targetsOf({ notify, secrets }: Definition): readonly Target[] {
  const targets = notify.map(({ url, secret, template }) => ({
    url: fillIn(url, secrets).trim(),
    ...(secret !== undefined && { secret: fillIn(secret, secrets) }),
    ...(template !== undefined && { template: fillIn(template, secrets) }),
  }));
  return targetLists.get(JSON.stringify(targets), () => targets);
}

function timeoutOf(timeout: string | undefined, every: string): number {
  if (timeout !== undefined) return parseDuration(timeout);

  const intervalMs = readDuration(every) ?? DEFAULT_TIMEOUT_MAX_MS;
  return Math.min(Math.max(intervalMs, DEFAULT_TIMEOUT_MIN_MS), DEFAULT_TIMEOUT_MAX_MS);
}
