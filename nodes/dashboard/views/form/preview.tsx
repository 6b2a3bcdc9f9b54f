// What the peer read when the form was tried.
import type { JSX } from 'preact';
import type { Reading } from '../../../../src/cq/watch/reading.ts';
import { isList, numberText, textOf } from '../../format.ts';
import { Empty, Notice } from '../../parts/notice.tsx';
import { Card } from '../../parts/title.tsx';
import { isShort, ValueBlock } from '../../parts/values.tsx';

interface Props {
  readonly reading?: Reading;
  readonly isReading: boolean;
}

export function Preview({ reading, isReading }: Props): JSX.Element {
  return (
    <Card title="Preview">
      <div aria-live="polite">
        {isReading ? (
          <p class="empty">Reading…</p>
        ) : reading ? (
          <div class="card-body">
            <Outcome reading={reading} />
          </div>
        ) : (
          <Empty icon="search" title="Not tried yet">
            “Try it” has this peer read the source once. Nothing is stored.
          </Empty>
        )}
      </div>
    </Card>
  );
}

function Outcome({ reading }: { readonly reading: Reading }): JSX.Element {
  if (reading.kind !== 'value') {
    return <Notice tone={reading.kind === 'empty' ? 'warn' : 'bad'}>{reading.reason}</Notice>;
  }

  const { value, number, warning } = reading;
  return (
    <>
      {isShort(value) ? <p class="headline">{textOf(value)}</p> : <ValueBlock value={value} />}
      <p class="muted">
        {number !== null
          ? `Read as the number ${numberText(number)}.`
          : isList(value)
            ? 'A list, which suits the condition “new items”.'
            : 'Text, with no single number in it.'}
      </p>
      {warning && <Notice tone="warn">{warning}</Notice>}
    </>
  );
}
