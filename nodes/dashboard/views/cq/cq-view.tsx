// One CQ: its value and chart, what it reported, how that was delivered, and its plan.
import type { JSX } from 'preact';
import type { CqDetail } from '../../../../src/peer/views.ts';
import { api } from '../../client/api.ts';
import { usePolled } from '../../client/polling.ts';
import { Badge, Fact, PeerName } from '../../parts/labels.tsx';
import { Awaiting, Empty, Notice, RefreshFailure } from '../../parts/notice.tsx';
import { Notifications } from '../../parts/notifications.tsx';
import { Card, Title } from '../../parts/title.tsx';
import { links } from '../../state/route.ts';
import { Actions } from './actions.tsx';
import { Deliveries } from './deliveries.tsx';
import { Plan } from './plan.tsx';
import { StreamCards } from './stream-cards.tsx';
import { subjectOf } from './subject.ts';
import { ValueCard } from './value-card.tsx';

export function CqView({ id }: { readonly id: string }): JSX.Element {
  const { data, error, refresh } = usePolled(id, () =>
    Promise.all([api.show(id), api.history(id)]),
  );

  if (!data) {
    return (
      <div class="card">
        <Awaiting error={error} />
      </div>
    );
  }

  const [cq, { history }] = data;
  const { name, status, definition, reason, warning, notifications } = cq;
  if (!definition) {
    return (
      <>
        <Title key="ended" text={name} badge={<Badge state={status} />}>
          {status !== 'stopped' && <Actions cq={cq} onChanged={refresh} />}
        </Title>
        <div class="card">
          <Empty icon="cross" title={reason ?? 'It has ended.'}>
            <a href={links.list}>Go to your queries</a>
          </Empty>
        </div>
      </>
    );
  }

  return (
    <>
      <Title
        text={name}
        badge={<Badge state={status} />}
        detail={'sql' in definition ? 'Stream query' : subjectOf(definition)}
      >
        <Actions cq={cq} onChanged={refresh} />
      </Title>
      <RefreshFailure error={error} />
      {reason && <Notice tone={status === 'failing' ? 'bad' : 'warn'}>{reason}</Notice>}
      {warning && <Notice tone="warn">{warning}</Notice>}

      <div class="columns">
        <div class="stack">
          {'sql' in definition ? <StreamCards cq={cq} /> : <ValueCard cq={cq} history={history} />}
          <Card title="Recent notifications">
            {notifications.length > 0 ? (
              <Notifications notifications={notifications.toReversed()} />
            ) : (
              <Empty icon="bell" title="It has not fired yet">
                Each notification appears here, with what changed.
              </Empty>
            )}
          </Card>
          <Deliveries deliveries={cq.deliveries} hasTargets={definition.notify.length > 0} />
        </div>
        <div class="stack">
          <Plan definition={definition} />
          <Placement cq={cq} />
        </div>
      </div>
    </>
  );
}

function Placement({ cq }: { readonly cq: CqDetail }): JSX.Element {
  return (
    <Card title="Placement" aside={<a href={links.ring(cq.id)}>Show on the ring</a>}>
      <dl class="facts">
        <Fact label="Executor">
          <PeerName id={cq.executor} />
        </Fact>
        <Fact label="Owner">
          <PeerName id={cq.owner} />
        </Fact>
        <Fact label="Replicas">
          {cq.replicas.map((peer) => (
            <PeerName key={peer} id={peer} />
          ))}
        </Fact>
        <Fact label="Version">{cq.version}</Fact>
        <Fact label="Id">
          <small>{cq.id}</small>
        </Fact>
      </dl>
    </Card>
  );
}
