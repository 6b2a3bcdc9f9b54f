// The overlay at a glance.
import type { JSX } from 'preact';
import { useContext } from 'preact/hooks';
import type { Notification } from '../../../../src/cq/targets/notification.ts';
import { SUMMARY_REFRESH_MS } from '../../../api/dashboard/limits.ts';
import { api } from '../../client/api.ts';
import { OverlayContext } from '../../client/overlay.ts';
import { usePolled } from '../../client/polling.ts';
import { counted, numberText, percent } from '../../format.ts';
import { Ago, Fact } from '../../parts/labels.tsx';

export function Figures({ latest }: { readonly latest?: Notification }): JSX.Element {
  const { peers } = useContext(OverlayContext);
  const alive = peers.filter(({ state }) => state === 'alive').length;

  const surveyed = usePolled(`${alive} alive`, api.ring, SUMMARY_REFRESH_MS).data?.peers ?? [];
  const shares = surveyed.flatMap(({ executing }) => executing || []);
  const [busiest] = surveyed.toSorted((a, b) => (b.load ?? -1) - (a.load ?? -1));

  return (
    <dl class="figures">
      <Fact label="Peers alive">
        {peers.length > 0 && (
          <>
            {alive} <small>of {peers.length}</small>
            <span class="census" aria-hidden="true">
              {peers.map(({ peer, name, state }) => (
                <span key={peer} class={state} title={`${name}: ${state}`} />
              ))}
            </span>
          </>
        )}
      </Fact>
      <Fact label="Queries running">
        {busiest && numberText(shares.reduce((sum, share) => sum + share, 0))}
        {shares.length > 0 && <small>on {counted(shares.length, 'peer')}</small>}
      </Fact>
      <Fact label="Highest load">
        {busiest && (
          <>
            {percent(busiest.load ?? 0)} <small class="clip">on {busiest.name}</small>
          </>
        )}
      </Fact>
      <Fact label="Last notification">{latest ? <Ago time={latest.time} /> : '–'}</Fact>
    </dl>
  );
}
