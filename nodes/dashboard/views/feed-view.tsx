// All of the account's notifications, as they come.
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Notification } from '../../../src/cq/targets/notification.ts';
import type { Feed } from '../client/feed.ts';
import { Icon } from '../parts/icon.tsx';
import { Empty } from '../parts/notice.tsx';
import { Notifications } from '../parts/notifications.tsx';
import { Title } from '../parts/title.tsx';

export function FeedView({ feed }: { readonly feed: Feed }): JSX.Element {
  const [held, setHeld] = useState<readonly Notification[]>();
  const shown = held ?? feed.notifications;

  return (
    <>
      <Title text="Notifications" detail="From all your queries, newest first, as they happen.">
        <button type="button" class="button" onClick={() => setHeld(held ? undefined : shown)}>
          <Icon name={held ? 'play' : 'pause'} />
          {held ? 'Follow again' : 'Hold still'}
        </button>
      </Title>
      <div class="card" role="log" aria-relevant="additions" aria-label="Notifications">
        {shown.length > 0 ? (
          <Notifications notifications={shown} named />
        ) : (
          <Empty icon="bell" title="All quiet">
            When a query fires, fails or recovers, it appears here at once.
          </Empty>
        )}
      </div>
    </>
  );
}
