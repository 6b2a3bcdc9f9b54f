// The form's fields: what each is called, what it takes, and its mistake if it has one.
import type { JSX } from 'preact';
import type { FieldName } from './draft.ts';

interface Wording {
  readonly label: string;
  readonly placeholder: string;
  readonly hint?: string;
  readonly examples?: readonly string[];
  readonly isList?: boolean;
}

const WORDINGS: Record<FieldName, Wording> = {
  source: {
    label: 'Source',
    placeholder: 'https://example.com/kettle',
    hint: 'A web page, a feed or an API, or tcp://HOST:PORT.',
  },
  item: {
    label: 'Item',
    placeholder: 'text',
    hint: 'The part to read.',
    examples: [
      'css:.price',
      'json:$.price',
      'xpath://h1',
      'feed',
      'status',
      'latency',
      'cert-days',
    ],
  },
  when: {
    label: 'Fire when',
    placeholder: 'changes',
    examples: [
      'changes',
      '< 20',
      'decreases by 5%',
      'contains "In stock"',
      'new items',
      '!= 200 for 3 checks',
    ],
  },
  every: {
    label: 'Check every',
    placeholder: '1m',
    hint: 'Such as 30s or 2h, or a cron expression.',
  },
  name: { label: 'Name', placeholder: 'made from the source' },
  notify: {
    label: 'Notify',
    placeholder: 'https://example.com/hook\nmailto:me@example.com',
    hint: 'A target on each line. Without any, notifications still appear here.',
    isList: true,
  },
  headers: { label: 'Request headers', placeholder: 'Accept-Language: en', isList: true },
  ignore: {
    label: 'Ignore',
    placeholder: 'Updated \\d+:\\d+',
    hint: 'A regular expression on each line.',
    isList: true,
  },
  locale: { label: 'Locale of numbers', placeholder: 'detected' },
  cooldown: { label: 'Cooldown', placeholder: 'none', hint: 'The least time between firings.' },
  stop: { label: 'Stop', placeholder: 'never', hint: 'Such as 90d, a date, or 10 notifications.' },
  'query.source': {
    label: 'Query source',
    placeholder: 'none',
    hint: 'A second source, read on firing.',
  },
  'query.item': { label: 'Query item', placeholder: 'text' },
};

interface Props {
  readonly name: FieldName;
  readonly value: string;
  readonly mistake?: string;
  readonly isFixed?: boolean;
  onChange(value: string): void;
}

export function Field({ name, value, mistake, isFixed, onChange }: Props): JSX.Element {
  const { label, placeholder, hint, examples, isList } = WORDINGS[name];
  const shared = {
    id: name,
    value,
    placeholder,
    readOnly: isFixed,
    spellcheck: false,
    autocapitalize: 'off',
    autocomplete: 'off',
    'aria-invalid': mistake !== undefined,
    'aria-describedby': `${name}-note`,
    onInput: ({ currentTarget }: { currentTarget: { value: string } }) =>
      onChange(currentTarget.value),
  } as const;

  return (
    <div class="field">
      <label for={name}>{label}</label>
      {isList ? <textarea rows={2} {...shared} /> : <input type="text" {...shared} />}
      <small id={`${name}-note`} class={mistake && 'error'}>
        {mistake ?? hint}
      </small>
      {examples && (
        <fieldset class="chips" aria-label={`Examples for ${label}`}>
          {examples.map((example) => (
            <button key={example} type="button" onClick={() => onChange(example)}>
              {example}
            </button>
          ))}
        </fieldset>
      )}
    </div>
  );
}
