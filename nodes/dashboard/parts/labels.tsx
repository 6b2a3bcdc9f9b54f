// Small inline things: a state, a peer, a time, a figure.
import type { ComponentChildren, JSX } from 'preact';
import { useContext } from 'preact/hooks';
import type { Notification } from '../../../src/cq/targets/notification.ts';
import type { CqStatus, DeliveryView, PeerView } from '../../../src/peer/views.ts';
import { colourClassOf, OverlayContext } from '../client/overlay.ts';
import { ago, shortPeer, timeText } from '../format.ts';

type State =
  | CqStatus
  | PeerView['state']
  | Notification['kind']
  | DeliveryView['state']
  | 'up'
  | 'idle'
  | 'down'
  | 'exact'
  | 'not exact';

const TONES: Record<State, 'good' | 'warn' | 'bad' | 'accent' | 'quiet'> = {
  ok: 'good',
  alive: 'good',
  recovered: 'good',
  cleared: 'good',
  delivered: 'good',
  up: 'good',
  exact: 'good',
  'not exact': 'warn',
  pending: 'warn',
  suspect: 'warn',
  failing: 'bad',
  dead: 'bad',
  down: 'bad',
  abandoned: 'bad',
  fired: 'accent',
  rows: 'accent',
  idle: 'quiet',
  paused: 'quiet',
  stopped: 'quiet',
};

export function Badge({ state }: { readonly state: State }): JSX.Element {
  return <span class={`badge ${TONES[state]}`}>{state}</span>;
}

export function PeerName({ id }: { readonly id: string | null }): JSX.Element {
  const overlay = useContext(OverlayContext);
  if (id === null) return <span class="muted">none</span>;

  const known = overlay.peers.find(({ peer }) => peer === id);
  return (
    <span class={`peer-name ${colourClassOf(overlay, id)}`} title={id}>
      <span class="dot" />
      <span class="clip">{known?.name ?? shortPeer(id)}</span>
      {known && known.state !== 'alive' && <Badge state={known.state} />}
    </span>
  );
}

export function Ago({ time }: { readonly time: string }): JSX.Element {
  return (
    <time dateTime={time} title={timeText(time)}>
      {ago(time)}
    </time>
  );
}

interface FactProps {
  readonly label: string;
  readonly children: ComponentChildren;
}

/** One entry of a description list. */
export function Fact({ label, children }: FactProps): JSX.Element {
  return (
    <div>
      <dt>{label}</dt>
      <dd>{children}</dd>
    </div>
  );
}
