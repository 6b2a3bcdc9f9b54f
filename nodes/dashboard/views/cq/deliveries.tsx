// How each recent notification fared at each target.
import type { JSX } from 'preact';
import type { DeliveryView } from '../../../../src/peer/views.ts';
import { SHOWN_ROWS_MAX } from '../../../api/dashboard/limits.ts';
import { counted, numberText } from '../../format.ts';
import { Ago, Badge } from '../../parts/labels.tsx';
import { Empty } from '../../parts/notice.tsx';
import { Card } from '../../parts/title.tsx';

interface Props {
  readonly deliveries: readonly DeliveryView[];
  readonly hasTargets: boolean;
}

export function Deliveries({ deliveries, hasTargets }: Props): JSX.Element {
  const waiting = deliveries.filter(({ state }) => state === 'pending').length;
  // A target's oldest notification is the one being tried, so it alone says why the rest wait.
  const shown = deliveries.filter(
    ({ attempts }, at) => attempts !== undefined || at >= deliveries.length - SHOWN_ROWS_MAX,
  );

  return (
    <Card
      title="Deliveries"
      aside={waiting > 0 && <span class="muted">{numberText(waiting)} waiting</span>}
    >
      {shown.length === 0 ? (
        <Empty icon="send" title={hasTargets ? 'Nothing to deliver yet' : 'It has no targets'}>
          {hasTargets || 'Add a webhook, a chat or an address to be told when this page is closed.'}
        </Empty>
      ) : (
        <ol class="notifications">
          {shown.toReversed().map(({ id, kind, time, target, state, attempts, reason }, at) => (
            <li key={`${id} ${at}`}>
              <Badge state={state} />
              <div class="notification-body">
                <p>
                  <span class="muted">{kind} → </span>
                  {target}
                </p>
                {(reason || attempts) && (
                  <small>
                    {attempts !== undefined && `${counted(attempts, 'attempt')}. `}
                    {reason}
                  </small>
                )}
              </div>
              <Ago time={time} />
            </li>
          ))}
        </ol>
      )}
    </Card>
  );
}
