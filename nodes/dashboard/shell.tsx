// The frame around every view: navigation, the peer's health, and the choice of view.
import type { JSX } from 'preact';
import { useRef } from 'preact/hooks';
import { messageOf } from '../../src/runtime/errors.ts';
import { type Feed, useFeed } from './client/feed.ts';
import { loadOverlay, OverlayContext } from './client/overlay.ts';
import { usePolled } from './client/polling.ts';
import { hasStatus } from './client/request.ts';
import { signOut } from './client/session.ts';
import { Icon } from './parts/icon.tsx';
import { Empty, Notice } from './parts/notice.tsx';
import { Title } from './parts/title.tsx';
import { Toast } from './parts/toast.tsx';
import { useObservable } from './state/observable.ts';
import { links, type Route, route } from './state/route.ts';
import { theme, toggleTheme } from './state/theme.ts';
import { CqView } from './views/cq/cq-view.tsx';
import { FeedView } from './views/feed-view.tsx';
import { CreateView, EditView } from './views/form/form-views.tsx';
import { ListView } from './views/list/list-view.tsx';
import { RingView } from './views/ring/ring-view.tsx';

const TABS = [
  { label: 'Queries', icon: 'list', href: links.list, views: ['', 'cq', 'edit', 'new'] },
  { label: 'Ring', icon: 'ring', href: links.ring(), views: ['ring'] },
  { label: 'Notifications', icon: 'bell', href: links.notifications, views: ['notifications'] },
] as const;

export function Shell(): JSX.Element {
  const current = useObservable(route);
  const { data: overlay = { peers: [] }, error } = usePolled('overlay', loadOverlay);
  const feed = useFeed();
  const main = useRef<HTMLElement>(null);
  const isDark = useObservable(theme) === 'dark';
  const connection = error ? 'Disconnected' : feed.isLive ? 'Live' : 'Connecting';
  const themeLabel = `Switch to the ${isDark ? 'light' : 'dark'} theme`;

  return (
    <OverlayContext.Provider value={overlay}>
      <button type="button" class="button skip" onClick={() => main.current?.focus()}>
        Skip to content
      </button>
      <header class="top">
        <a class="brand" href={links.list}>
          <img src="icon.svg" alt="" width="28" height="28" />
          peercq
        </a>
        <nav aria-label="Views">
          {TABS.map(({ label, icon, href, views }) => (
            <a
              key={label}
              href={href}
              aria-current={views.some((view) => view === current.view) ? 'page' : undefined}
            >
              <Icon name={icon} />
              {label}
            </a>
          ))}
        </nav>
        <p class={`connection ${connection.toLowerCase()}`} role="status">
          <span class="dot" />
          {connection}
          {overlay.status && <span class="muted clip">· {overlay.status.name}</span>}
        </p>
        <button
          type="button"
          class="button plain"
          title={themeLabel}
          aria-label={themeLabel}
          onClick={toggleTheme}
        >
          <Icon name={isDark ? 'sun' : 'moon'} />
        </button>
        <button
          type="button"
          class="button plain"
          title="Sign out"
          aria-label="Sign out"
          onClick={() => signOut()}
        >
          <Icon name="exit" />
        </button>
      </header>

      <main ref={main} tabIndex={-1} class="page">
        {error !== undefined ? (
          <Outage error={error} />
        ) : (
          overlay.status?.problems.map((problem) => (
            <Notice key={problem} tone="warn">
              {problem}
            </Notice>
          ))
        )}
        <View route={current} feed={feed} />
      </main>
      <Toast />
    </OverlayContext.Provider>
  );
}

function Outage({ error }: { readonly error: unknown }): JSX.Element {
  if (!hasStatus(error, 0)) return <Notice tone="bad">{messageOf(error)}</Notice>;
  return (
    <Notice tone="bad">
      <strong>This peer is not answering,</strong> so what you see may be out of date. The page
      keeps trying. Any other peer of your account shows the same queries: run{' '}
      <code>peercq ui</code> there.
    </Notice>
  );
}

function View({
  route: { view, id },
  feed,
}: {
  readonly route: Route;
  readonly feed: Feed;
}): JSX.Element {
  if (view === '') return <ListView feed={feed} />;
  if (view === 'ring') return <RingView id={id} />;
  if (view === 'notifications') return <FeedView feed={feed} />;
  if (view === 'new') return <CreateView />;
  if (view === 'cq' && id) return <CqView key={id} id={id} />;
  if (view === 'edit' && id) return <EditView key={id} id={id} />;

  return (
    <>
      <Title text="No such page" />
      <Empty icon="search" title="Nothing is at this address">
        <a href={links.list}>Go to your queries</a>
      </Empty>
    </>
  );
}
