// The views that hold the form: a new watch, and an edit of one.
import type { JSX } from 'preact';
import { SUMMARY_REFRESH_MS } from '../../../api/dashboard/limits.ts';
import { api } from '../../client/api.ts';
import { usePolled } from '../../client/polling.ts';
import { Awaiting, Empty } from '../../parts/notice.tsx';
import { Title } from '../../parts/title.tsx';
import { links } from '../../state/route.ts';
import { WatchForm } from './watch-form.tsx';

/** The marks that stand where the API has hidden a secret. */
const HIDDEN_SECRET = /\*\*\*|\$\{\w+\}/;

export function CreateView(): JSX.Element {
  return (
    <>
      <Title text="New watch" detail="Only the source is required. Try it before you post it." />
      <WatchForm />
    </>
  );
}

export function EditView({ id }: { readonly id: string }): JSX.Element {
  const { data: cq, error } = usePolled(id, () => api.show(id), SUMMARY_REFRESH_MS);
  if (!cq) return <Awaiting error={error} />;

  const { name, definition } = cq;
  const back = <a href={links.cq(id)}>Go back</a>;
  return (
    <>
      <Title text={`Edit ${name}`} detail="Changing the source or the item resets the baseline." />
      {!definition ? (
        <Empty icon="cross" title={cq.reason ?? 'It has ended.'}>
          {back}
        </Empty>
      ) : 'sql' in definition ? (
        <Empty icon="edit" title="A stream query is edited as a file">
          Change it with <code>peercq export</code> and <code>peercq post -f</code>. {back}
        </Empty>
      ) : HIDDEN_SECRET.test(JSON.stringify(definition)) ? (
        <Empty icon="edit" title="It holds secrets, which this page cannot read">
          Saving it from here would lose them. Change it with <code>peercq export</code> and{' '}
          <code>peercq post -f</code>. {back}
        </Empty>
      ) : (
        <WatchForm original={definition} />
      )}
    </>
  );
}
