// What stands in for content, or above it: warnings, failures, emptiness and waiting.
import type { ComponentChildren, JSX } from 'preact';
import { messageOf } from '../../../src/runtime/errors.ts';
import { hasStatus } from '../client/request.ts';
import { Icon, type IconName } from './icon.tsx';

interface NoticeProps {
  readonly tone: 'warn' | 'bad';
  readonly children: ComponentChildren;
}

export function Notice({ tone, children }: NoticeProps): JSX.Element {
  return (
    <div class={`notice ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      <Icon name="alert" />
      <p>{children}</p>
    </div>
  );
}

/** For data that is on screen but could not be refreshed. The shell tells of a silent peer. */
export function RefreshFailure({ error }: { readonly error: unknown }): JSX.Element | null {
  if (error === undefined || hasStatus(error, 0)) return null;
  return <Notice tone="warn">This may be out of date. {messageOf(error)}</Notice>;
}

interface EmptyProps {
  readonly icon: IconName;
  readonly title: string;
  readonly children?: ComponentChildren;
}

export function Empty({ icon, title, children }: EmptyProps): JSX.Element {
  return (
    <div class="empty">
      <Icon name={icon} />
      <strong>{title}</strong>
      <div>{children}</div>
    </div>
  );
}

/** For data that has not come yet. */
export function Awaiting({ error }: { readonly error: unknown }): JSX.Element {
  if (error === undefined) return <p class="empty loading">Loading…</p>;
  return (
    <Empty icon="alert" title={hasStatus(error, 404) ? 'Not found' : 'This could not be loaded'}>
      {messageOf(error)}
    </Empty>
  );
}
