// Decides which overlay and account a starting peer belongs to, from its saved state and its
// invite.
import { randomBytes } from 'node:crypto';
import { Account } from '../../../src/cq/signing/signature.ts';
import { PeercqError } from '../../../src/runtime/errors.ts';
import { keyToText, type Membership } from '../directory/saved-state.ts';
import type { Invite } from './invite.ts';

const DEFAULT_RF = 4;

interface MembershipSources {
  readonly saved?: Membership;
  readonly invite?: Invite;
  readonly rf?: number;
}

export function resolveMembership({ saved, invite, rf }: MembershipSources): Membership {
  const membership = saved ?? {
    networkKey: keyToText(invite?.networkKey ?? randomBytes(32)),
    accountKey: keyToText(invite?.accountKey ?? Account.generateKey()),
    rf: invite?.rf ?? rf ?? DEFAULT_RF,
  };

  if (invite && keyToText(invite.networkKey) !== membership.networkKey) throw foreign('overlay');
  if (invite?.accountKey && keyToText(invite.accountKey) !== membership.accountKey) {
    throw foreign('account');
  }

  if (rf !== undefined && rf !== membership.rf) {
    throw new PeercqError(
      'invalid',
      `This overlay has rf ${membership.rf}, which its first peer chose for all: leave out --rf ${rf}.`,
    );
  }
  return membership;
}

function foreign(what: 'overlay' | 'account'): PeercqError {
  return new PeercqError(
    'refused',
    `This data directory belongs to another ${what} than the invite: use the invite with a new --data, or leave out --join to stay.`,
  );
}
