// The plan of a CQ: what it reads, how that is judged, and who is told.
import type { JSX } from 'preact';
import type {
  Definition,
  StreamDefinition,
  WatchDefinition,
} from '../../../../src/cq/definition.ts';
import { Card } from '../../parts/title.tsx';

/** Words, and the user's text that follows them. A line without that text is left out. */
type Line = readonly [lead: string, text: string | undefined];
type Step = readonly [title: string, lines: readonly Line[]];

export function Plan({ definition }: { readonly definition: Definition }): JSX.Element {
  const ownSteps = 'sql' in definition ? streamSteps(definition) : watchSteps(definition);
  const steps = [...ownSteps, ...closingSteps(definition)].filter(([, lines]) =>
    lines.some(([, text]) => text !== undefined),
  );

  return (
    <Card title="Plan">
      <ol class="steps">
        {steps.map(([title, lines]) => (
          <li key={title}>
            <strong>{title}</strong>
            {lines.map(
              ([lead, text], at) =>
                text !== undefined && (
                  <p key={at}>
                    {lead} <code>{text}</code>
                  </p>
                ),
            )}
          </li>
        ))}
      </ol>
    </Card>
  );
}

function watchSteps(watch: WatchDefinition): Step[] {
  const { source, method, body, headers = {}, ignore = [], query } = watch;
  const verb = method ?? (body === undefined ? '' : 'POST');

  return [
    [
      'Fetch',
      [
        [verb, source],
        ['every', watch.every],
        ['in the zone', watch.timezone],
        ['within', watch.timeout],
        ...Object.entries(headers).map((header): Line => ['with', header.join(': ')]),
        ['sending', body],
      ],
    ],
    [
      'Extract',
      [
        ['', watch.item],
        ['decoded as', watch.charset],
        ['with numbers as in', watch.locale],
        ...ignore.map((pattern): Line => ['ignoring', pattern]),
      ],
    ],
    [
      'Judge',
      [
        ['fire when', watch.when],
        ['then rest for', watch.cooldown],
        ['rearm at', watch.rearm],
      ],
    ],
    [
      'Query',
      [
        ['read', query?.item],
        ['from', query?.source],
      ],
    ],
  ];
}

function streamSteps({ streams, sql, memory, overflow }: StreamDefinition): Step[] {
  const reads = Object.entries(streams).map(
    ([name, stream]): Step => [
      `Read ${name}`,
      [
        ['from', stream.source],
        ['taking', stream.item],
        ['every', stream.every],
        ['timed by', stream.time],
        ['late by at most', stream.lateness],
      ],
    ],
  );
  return [
    ...reads,
    [
      'Query',
      [
        ['', sql],
        ['within', memory],
        ['and beyond that', overflow],
      ],
    ],
  ];
}

function closingSteps({ notify, stop, on }: Definition): Step[] {
  return [
    ['Notify', notify.map(({ url }) => ['', url])],
    ['Stop', [['after', stop]]],
    ['Pin', [['run only on', on?.join(', ')]]],
  ];
}
