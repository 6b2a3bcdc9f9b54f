// The peers that this one knows, and where a chosen CQ lives among them.
import type { JSX } from 'preact';
import { useContext, useState } from 'preact/hooks';
import type { CqDetail, SurveyedPeer } from '../../../../src/peer/views.ts';
import { SUMMARY_REFRESH_MS } from '../../../api/dashboard/limits.ts';
import { api } from '../../client/api.ts';
import { colourClassOf, OverlayContext } from '../../client/overlay.ts';
import { usePolled } from '../../client/polling.ts';
import { counted, numberText, percent } from '../../format.ts';
import { Badge } from '../../parts/labels.tsx';
import { Awaiting, RefreshFailure } from '../../parts/notice.tsx';
import { SearchBox } from '../../parts/search-box.tsx';
import { Card, Title } from '../../parts/title.tsx';
import { links } from '../../state/route.ts';
import { loadPage } from '../list/pages.ts';
import { Diagram } from './diagram.tsx';
import { rolesOf } from './roles.ts';

const CHOICES_SHOWN = 6;

export function RingView({ id }: { readonly id: string }): JSX.Element {
  const ring = usePolled('ring', api.ring);
  const chosen = usePolled(id, async () => (id ? api.show(id) : undefined));
  const [pointed, setPointed] = useState<string>();
  const cq = id && chosen.data?.definition ? chosen.data : undefined;
  const peers = ring.data?.peers;

  return (
    <>
      <Title
        text="Ring"
        detail="The peers that this one knows. Each dot is an identifier, and owns the keys closest to it."
      />
      <RefreshFailure error={(peers && ring.error) ?? chosen.error} />
      <div class="columns even">
        <div class="card">
          <Chooser cq={cq} />
          {peers ? (
            <Diagram peers={peers} cq={cq} pointed={pointed} />
          ) : (
            <Awaiting error={ring.error} />
          )}
          {cq && (
            <p class="card-foot muted">
              The pin is the key of <a href={links.cq(cq.id)}>{cq.name}</a>. The solid line leads to
              its owner and on to its executor, and dashed lines to its replicas.
            </p>
          )}
        </div>

        <Card title="Peers">
          <ul class="peers">
            {peers?.map((member) => (
              <Member key={member.peer} member={member} cq={cq} onPoint={setPointed} />
            ))}
          </ul>
          {peers?.length === 1 && (
            <p class="card-foot muted">
              One peer is a single point of failure. Run <code>peercq invite</code> here, and{' '}
              <code>peercq start --join TOKEN</code> on another machine.
            </p>
          )}
        </Card>
      </div>
    </>
  );
}

function Chooser({ cq }: { readonly cq?: CqDetail }): JSX.Element {
  const [search, setSearch] = useState('');
  const { data } = usePolled(
    search,
    () => loadPage({ search, all: false }, CHOICES_SHOWN),
    SUMMARY_REFRESH_MS,
  );
  const found = data?.cqs.slice(0, CHOICES_SHOWN) ?? [];
  const choices = !cq || found.some(({ id }) => id === cq.id) ? found : [cq, ...found];

  return (
    <div class="chooser">
      <SearchBox label="Find a query to show" value={search} onSearch={setSearch} />
      <nav class="chips" aria-label="Query to show">
        {choices.map(({ id, name }) => (
          <a
            key={id}
            class="clip"
            href={links.ring(id === cq?.id ? '' : id)}
            aria-current={id === cq?.id}
          >
            {name}
          </a>
        ))}
        {data && choices.length === 0 && (
          <span class="muted">{search ? 'No name matches.' : 'There are no queries yet.'}</span>
        )}
      </nav>
    </div>
  );
}

interface MemberProps {
  readonly member: SurveyedPeer;
  readonly cq?: CqDetail;
  onPoint(peer?: string): void;
}

function Member({ member, cq, onPoint }: MemberProps): JSX.Element {
  const { peer, name, state, self, load, executing = 0, owned = 0, identifiers } = member;

  return (
    <li
      class={`${colourClassOf(useContext(OverlayContext), peer)} ${state}`}
      onMouseEnter={() => onPoint(peer)}
      onMouseLeave={() => onPoint()}
    >
      <div class="member-head">
        <span class="dot" />
        <h3 class="clip">{name}</h3>
        {self && <small>this peer</small>}
        {rolesOf(peer, cq).map((role) => (
          <span key={role} class={`tag ${role}`}>
            {role}
          </span>
        ))}
        <Badge state={state} />
      </div>

      {load !== undefined && (
        <div class="load">
          <progress max={1} value={load} aria-label={`Load of ${name}`} />
          <small>{percent(load)} load</small>
        </div>
      )}
      <details>
        <summary>
          {counted(identifiers.length, 'identifier')} ·{' '}
          {load === undefined
            ? 'not answering'
            : `executes ${numberText(executing)} · owns ${numberText(owned)}`}
        </summary>
        <pre class="block">{identifiers.join('\n')}</pre>
        <pre class="block">{[peer, ...member.addresses].join('\n')}</pre>
      </details>
    </li>
  );
}
