// Turns a job of urlwatch's urls.yaml into the fields of a watch.
import { isMapping, type Path } from '../../../src/cq/fields.ts';
import { convertFilters, lowerCased } from './urlwatch-filters.ts';

export interface Loss {
  /** Within the job. */
  readonly path: Path;
  readonly sentence: string;
}

interface JobConversion {
  /** Absent if the job is skipped. */
  readonly fields?: Record<string, unknown>;
  readonly losses: readonly Loss[];
}

const CARRIED = 'kind name url filter method data headers cookies encoding timeout enabled'.split(
  ' ',
);

const ADVICE: readonly (readonly [RegExp, string])[] = [
  [/^ssl_no_verify$/, 'Certificates are always checked: have the peers trust its authority.'],
  [/^https?_proxy$/, 'A proxy is a setting of the peer, not of a watch.'],
  [/^ignore_cached$/, 'Requests are conditional whenever the server supports that.'],
  [/^max_tries$|^ignore_/, 'A watch says that it is failing once, after three failed reads.'],
  [/^compared_versions$/, 'Against flapping, use "when: changes for 3 checks" or cooldown.'],
  [/^diff_/, 'To hear only of additions, use "when: new items".'],
];

export function convertJob(written: unknown): JobConversion {
  if (typeof written === 'string') return { fields: { source: written }, losses: [] };

  const job = isMapping(written) ? lowerCased(written) : {};
  const skip = reasonToSkip(job);
  if (skip !== undefined) return { losses: [{ path: [], sentence: `Skipped. ${skip}` }] };

  const { item, ignore, losses } = convertFilters(job.filter);
  const fields = {
    name: job.name,
    source: job.url,
    ...requestOf(job),
    item,
    ignore: ignore.length > 0 ? ignore : undefined,
    charset: job.encoding,
    // To urlwatch, 0 is no limit.
    timeout: job.timeout === undefined ? undefined : `${Number(job.timeout) || 300}s`,
  };

  const leftOut = Object.keys(job).filter((key) => !CARRIED.includes(key) && !isOff(job[key]));
  return {
    fields,
    losses: [
      ...losses.map(({ index, sentence }) => ({ path: ['filter', index], sentence })),
      ...leftOut.map((key) => ({ path: [key], sentence: `${key} is left out. ${adviceOn(key)}` })),
    ],
  };
}

function reasonToSkip(job: Record<string, unknown>): string | undefined {
  if (job.command !== undefined) return 'It runs a command, which a CQ never does.';
  if (job.navigate !== undefined) {
    return 'It needs a browser, and peercq does not render pages. Watch the JSON that the page loads.';
  }
  if (job.url === undefined) return 'It has no url.';
  if (isOff(job.enabled)) return 'It is disabled.';
  if (String(job.kind ?? 'url').toLowerCase() !== 'url') return 'Its kind is not url.';
  return undefined;
}

function requestOf({ method, data, headers, cookies }: Record<string, unknown>): object {
  const sent = isMapping(headers) ? lowerCased(headers) : {};

  if (isMapping(cookies)) {
    const pairs = Object.entries(cookies).map(([name, value]) => `${name}=${value ?? ''}`);
    sent.cookie ??= pairs.join('; ');
  }
  // urlwatch sends any data as a form unless a header says otherwise.
  if (data !== undefined) sent['content-type'] ??= 'application/x-www-form-urlencoded';

  return {
    method,
    headers: Object.keys(sent).length > 0 ? sent : undefined,
    body: isMapping(data) ? formOf(data) : data,
  };
}

function formOf(fields: Readonly<Record<string, unknown>>): string {
  const form = new URLSearchParams();
  for (const [name, values] of Object.entries(fields)) {
    for (const value of [values ?? []].flat()) form.append(name, String(value));
  }
  return form.toString();
}

/** urlwatch reads YAML 1.1, which has more words for false. */
function isOff(value: unknown): boolean {
  return /^(?:false|no|off)$/i.test(String(value));
}

function adviceOn(key: string): string {
  return ADVICE.find(([keys]) => keys.test(key))?.[1] ?? 'A watch has nothing like it.';
}
