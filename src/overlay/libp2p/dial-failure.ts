// Why a dial failed, in words for the operator. Each ends the sentence "Cannot reach peer P: ...".
import { messageOf } from '../../runtime/errors.ts';
import { PROTOCOL } from './frame.ts';
import { WrongNetworkKey } from './network-key.ts';

export const NO_ROUTE =
  'it has no address, and is connected neither to this peer nor to a member that could relay';

export interface DialDiagnosis {
  readonly reason: string;
  /** Something answered, which says more than the other addresses' refusals. */
  readonly conclusive?: boolean;
}

export function diagnose(error: unknown, address: string, timedOut: boolean): DialDiagnosis {
  const message = messageOf(error);
  const conclusive = true;

  if (error instanceof WrongNetworkKey) {
    const reason = `${address} belongs to another overlay, or is no peer; ask a member for a new invite`;
    return { reason, conclusive };
  }
  if (error instanceof Error && error.name === 'UnsupportedProtocolError') {
    const reason = `it does not speak ${PROTOCOL}; run the same release of peercq on both machines`;
    return { reason, conclusive };
  }
  if (/identity key|dial self/i.test(message)) {
    return { reason: `another peer now listens at ${address}; ask a member for a new invite` };
  }
  if (timedOut) {
    return { reason: `${address} does not answer; check the network and any firewall` };
  }
  if (message.includes('ECONNREFUSED')) {
    return { reason: `nothing listens at ${address}; check that the peer is running` };
  }
  // libp2p rejects with the close event itself when the other side hangs up.
  if (!(error instanceof Error) || /ECONNRESET|EPIPE|Unexpected EOF/.test(message)) {
    return { reason: `${address} hung up; check that a peer is running there` };
  }
  return { reason: `dialling ${address} failed (${message})` };
}
