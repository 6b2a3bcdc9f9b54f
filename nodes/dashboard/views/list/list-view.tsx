// The first view: the overlay at a glance, a page of CQs, and the latest notifications.
import type { JSX } from 'preact';
import { PAGE_CQS } from '../../../api/dashboard/limits.ts';
import type { Feed } from '../../client/feed.ts';
import { usePolled } from '../../client/polling.ts';
import { Icon } from '../../parts/icon.tsx';
import { Awaiting, Empty, RefreshFailure } from '../../parts/notice.tsx';
import { Notifications } from '../../parts/notifications.tsx';
import { SearchBox } from '../../parts/search-box.tsx';
import { Card, Title } from '../../parts/title.tsx';
import { Observable, useObservable } from '../../state/observable.ts';
import { links } from '../../state/route.ts';
import { CqTable } from './cq-table.tsx';
import { Figures } from './figures.tsx';
import { loadPage } from './pages.ts';

const LATEST_SHOWN = 7;

interface Position {
  readonly search: string;
  readonly all: boolean;
  /** The cursor of each page after the first, up to the one on screen. */
  readonly trail: readonly string[];
}

/** Outside the view, so that it is still there on the way back from a CQ. */
const position = new Observable<Position>({ search: '', all: false, trail: [] });

export function ListView({ feed }: { readonly feed: Feed }): JSX.Element {
  return (
    <>
      <Title text="Queries">
        <a class="button primary" href={links.create}>
          <Icon name="plus" />
          New watch
        </a>
      </Title>
      <Figures latest={feed.notifications[0]} />
      <div class="columns">
        <Catalogue />
        <Card title="Latest" aside={<a href={links.notifications}>See all</a>}>
          {feed.notifications.length > 0 ? (
            <Notifications notifications={feed.notifications.slice(0, LATEST_SHOWN)} named brief />
          ) : (
            <Empty icon="bell" title="All quiet">
              Notifications appear here as they happen.
            </Empty>
          )}
        </Card>
      </div>
    </>
  );
}

function Catalogue(): JSX.Element {
  const { search, all, trail } = useObservable(position);
  const request = { search, all, after: trail.at(-1) };
  const { data, error, isStale } = usePolled(JSON.stringify(request), () =>
    loadPage(request, PAGE_CQS),
  );
  const move = (change: Partial<Position>): void =>
    position.set({ search, all, trail: [], ...change });

  const turn = (pages: readonly string[] | undefined): void => {
    if (pages && !isStale) move({ trail: pages });
  };
  const before = trail.length > 0 ? trail.slice(0, -1) : undefined;
  const onward = data?.next === undefined ? undefined : [...trail, data.next];

  return (
    <section class="card" aria-label="Your queries" aria-busy={isStale}>
      <div class="card-head toolbar">
        <SearchBox
          label="Search by name"
          value={search}
          onSearch={(text) => move({ search: text })}
        />
        <label class="check">
          <input type="checkbox" checked={all} onChange={() => move({ all: !all })} />
          Show ended
        </label>
      </div>

      {data && <RefreshFailure error={error} />}
      {!data && <Awaiting error={error} />}
      {data && data.cqs.length > 0 && <CqTable cqs={data.cqs} />}
      {data?.cqs.length === 0 &&
        (isStale ? (
          <Awaiting error={error} />
        ) : (
          <NoCqs search={search} isPastEnd={trail.length > 0} />
        ))}

      {(before || onward) && (
        <nav class="pager" aria-label="Pages">
          <span class="muted" role="status">
            Page {trail.length + 1}
          </span>
          <button type="button" class="button" aria-disabled={!before} onClick={() => turn(before)}>
            <Icon name="back" />
            Previous
          </button>
          <button type="button" class="button" aria-disabled={!onward} onClick={() => turn(onward)}>
            Next
            <Icon name="next" />
          </button>
        </nav>
      )}
    </section>
  );
}

function NoCqs({
  search,
  isPastEnd,
}: {
  readonly search: string;
  readonly isPastEnd: boolean;
}): JSX.Element {
  if (isPastEnd) return <Empty icon="list" title="There are no more" />;
  if (search.trim()) {
    return (
      <Empty icon="search" title={`No name contains “${search.trim()}”`}>
        Try a shorter part of it.
      </Empty>
    );
  }

  return (
    <Empty icon="chart" title="Nothing is being watched yet">
      <p>Watch a price, a page, a feed or a port, and hear when it changes.</p>
      <a class="button primary" href={links.create}>
        Create a watch
      </a>
      <p>
        Coming from urlwatch? Run <code>peercq import</code>.
      </p>
    </Empty>
  );
}
