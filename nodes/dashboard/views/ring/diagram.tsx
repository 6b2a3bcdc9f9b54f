// The ring as a picture: identifiers and their keys outside, and the peers that hold them inside.
import type { JSX } from 'preact';
import { useContext } from 'preact/hooks';
import type { CqDetail, SurveyedPeer } from '../../../../src/peer/views.ts';
import { colourClassOf, OverlayContext } from '../../client/overlay.ts';
import { counted } from '../../format.ts';
import { arcPath, arcsOf, pointAt, turnOf } from './geometry.ts';
import { rolesOf } from './roles.ts';

const RING_RADIUS = 226;
const GAP_TURNS = 0.0012;
/** More names than this would overlap. The list beside the picture has them all. */
const NAMED_PEERS_MAX = 10;
const NAME_MAX_CHARS = 12;

interface Props {
  readonly peers: readonly SurveyedPeer[];
  readonly cq?: CqDetail;
  /** The peer that the user points at. */
  readonly pointed?: string;
}

export function Diagram({ peers, cq, pointed }: Props): JSX.Element {
  const overlay = useContext(OverlayContext);
  const isNamed = peers.length <= NAMED_PEERS_MAX;
  const peerRadius = peers.length === 1 ? 0 : Math.min(170, 88 + 7 * peers.length);
  const size = isNamed ? 20 : Math.min(14, 400 / peers.length);
  const positionOf = (id: string | null): [number, number] | undefined => {
    const index = peers.findIndex(({ peer }) => peer === id);
    return index < 0 ? undefined : pointAt(index / peers.length, peerRadius);
  };

  const arcs = arcsOf(
    peers
      .filter(({ state }) => state !== 'dead')
      .flatMap(({ peer, identifiers }) => identifiers.map((key) => ({ peer, turn: turnOf(key) }))),
  );
  const classOf = ({ peer, state }: SurveyedPeer): string => {
    const isFaded = pointed ? pointed !== peer : cq && rolesOf(peer, cq).length === 0;
    return `${colourClassOf(overlay, peer)} ${state}${isFaded ? ' faded' : ''}`;
  };

  return (
    <svg
      class="diagram"
      viewBox="-270 -270 540 540"
      role="img"
      aria-label={`A ring of ${counted(peers.length, 'peer')}. The list of peers tells the same.`}
    >
      {peers.map((member) => (
        <g key={member.peer} class={classOf(member)}>
          {arcs
            .filter(({ peer }) => peer === member.peer)
            .map(({ turn, from, to }) => {
              const gap = Math.min(GAP_TURNS, (to - from) / 4);
              return (
                <path key={turn} class="stretch" d={arcPath(from + gap, to - gap, RING_RADIUS)} />
              );
            })}
          {member.identifiers.map((key) => {
            const [x, y] = pointAt(turnOf(key), RING_RADIUS - 17);
            return (
              <g key={key}>
                <title>{`${member.name}: ${key}`}</title>
                {(pointed ? pointed === member.peer : !cq) && (
                  <path class="spoke" d={`M${positionOf(member.peer)}L${x},${y}`} />
                )}
                <circle class="identifier" cx={x} cy={y} r={4.5} />
              </g>
            );
          })}
        </g>
      ))}

      {cq && <PlacementLines cq={cq} positionOf={positionOf} />}

      {peers.map((member) => {
        const letters = [...member.name];
        const roles = member.state === 'alive' ? rolesOf(member.peer, cq) : [member.state];
        return (
          <g
            key={member.peer}
            class={classOf(member)}
            transform={`translate(${positionOf(member.peer)})`}
          >
            <title>{member.name}</title>
            {member.peer === cq?.executor && <circle class="halo" r={size + 5} />}
            <circle class="seat" r={size} />
            {isNamed && (
              <>
                <text class="initial" y={6}>
                  {member.state === 'dead' ? '×' : letters[0]?.toUpperCase()}
                </text>
                <text class="label" y={size + 21}>
                  {letters.length > NAME_MAX_CHARS
                    ? `${letters.slice(0, NAME_MAX_CHARS - 1).join('')}…`
                    : member.name}
                </text>
                <text class="role" y={size + 37}>
                  {roles.join(', ')}
                </text>
              </>
            )}
          </g>
        );
      })}
    </svg>
  );
}

interface JourneyProps {
  readonly cq: CqDetail;
  positionOf(peer: string | null): [number, number] | undefined;
}

/** From the CQ's key to its owner, and from there to the peers that hold or run it. */
function PlacementLines({ cq, positionOf }: JourneyProps): JSX.Element {
  const turn = turnOf(cq.key);
  const [owner, executor] = [positionOf(cq.owner), positionOf(cq.executor)];

  return (
    <g class="journey">
      {owner && (
        <path d={`M${pointAt(turn, RING_RADIUS)}L${owner}${executor ? `L${executor}` : ''}`} />
      )}
      {cq.replicas.map((peer) => {
        const position = positionOf(peer);
        return owner && position && <path key={peer} class="copy" d={`M${owner}L${position}`} />;
      })}
      <g transform={`rotate(${360 * turn}) translate(0,${-RING_RADIUS})`}>
        <title>{`${cq.name}: ${cq.key}`}</title>
        <path class="pin" d="M0,-8l-9,-16a10.5,10.5 0 1 1 18,0z" />
      </g>
    </g>
  );
}
