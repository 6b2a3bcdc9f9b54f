// The plan of a watch: how it is fetched, extracted and judged, and who is told.
import type { JSX } from 'preact';
import type { Definition } from '../../../../src/cq/definition.ts';
import { Card } from '../parts/title.tsx';

/** Words, and the user's text that follows them. A line without that text is left out. */
type Line = readonly [lead: string, text: string | undefined];
type Step = readonly [title: string, lines: readonly Line[]];

export function Plan({ definition }: { readonly definition: Definition }): JSX.Element {
  const steps = [...watchSteps(definition), ...closingSteps(definition)].filter(([, lines]) =>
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

function watchSteps(watch: Definition): Step[] {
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

function closingSteps({ notify, stop, on }: Definition): Step[] {
  return [
    ['Notify', notify.map(({ url }) => ['', url])],
    ['Stop', [['after', stop]]],
    ['Pin', [['run only on', on?.join(', ')]]],
  ];
}
