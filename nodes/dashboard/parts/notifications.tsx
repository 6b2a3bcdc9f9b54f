// A list of notifications, each with what changed.
import type { JSX } from 'preact';
import type { StoredNotification } from '../../../src/cq/targets/notification.ts';
import { counted, isList, textOf } from '../format.ts';
import { links } from '../state/route.ts';
import { Ago, Badge } from './labels.tsx';
import { Diff, isShort, Rows, ValueBlock } from './values.tsx';

interface Props {
  readonly notifications: readonly StoredNotification[];
  /** Says which CQ each is from. */
  readonly named?: boolean;
  /** One line of detail for each. */
  readonly brief?: boolean;
}

interface OneProps {
  readonly notification: StoredNotification;
}

export function Notifications({ notifications, named, brief }: Props): JSX.Element {
  return (
    <ol class={brief ? 'notifications brief' : 'notifications'}>
      {notifications.map((notification) => (
        <li key={notification.id}>
          <Badge state={notification.kind} />
          <div class="notification-body">
            {named && (
              <a class="name clip" href={links.cq(notification.cq)}>
                {notification.name}
              </a>
            )}
            {brief ? <Gist notification={notification} /> : <Details notification={notification} />}
          </div>
          <Ago time={notification.time} />
        </li>
      ))}
    </ol>
  );
}

function Gist({ notification }: OneProps): JSX.Element {
  const { value, reason, rows, diff } = notification;
  if (value !== undefined && isShort(value)) return <Move notification={notification} />;

  const added = isList(value ?? null) ? undefined : diff?.match(/^\+.*/m)?.[0];
  const gist = rows ? counted(rows.length, 'row') : (reason ?? added ?? textOf(value ?? ''));
  return <p class="muted clip">{gist}</p>;
}

function Details({ notification }: OneProps): JSX.Element {
  const { result, reason, rows, exact, truncated } = notification;
  return (
    <>
      <Change notification={notification} />
      {result !== undefined && (
        <>
          <p class="muted">
            The query answered
            {isShort(result) && (
              <>
                {' '}
                <strong>{textOf(result)}</strong>
              </>
            )}
          </p>
          {!isShort(result) && <ValueBlock value={result} />}
        </>
      )}
      {rows && rows.length > 0 && <Rows rows={rows} />}
      {exact === false && (
        <p class="muted">Not exact: shed, late or missed rows could affect this.</p>
      )}
      {reason && <p>{reason}</p>}
      {truncated && <p class="muted">A value was cut to fit.</p>}
    </>
  );
}

function Change({ notification }: OneProps): JSX.Element | null {
  const { value, previous, diff } = notification;
  if (diff !== undefined) return <Diff lines={diff.trimEnd().split('\n')} />;
  if (value === undefined) return null;
  if (isShort(value) && isShort(previous ?? null)) return <Move notification={notification} />;

  if (typeof value !== 'string' || typeof previous !== 'string')
    return <ValueBlock value={value} />;
  return <Diff lines={[`- ${previous}`, `+ ${value}`]} />;
}

function Move({ notification: { value = null, previous = null } }: OneProps): JSX.Element {
  return (
    <p class="move">
      {previous !== null && isShort(previous) && <span class="muted">{textOf(previous)} → </span>}
      <strong>{textOf(value)}</strong>
    </p>
  );
}
