// One peer's view, as records of the others reach it late, twice or out of order.
import { expect, test } from 'vitest';
import { LOST_MEMBERS_MAX } from '../../src/overlay/limits.ts';
import { Membership } from '../../src/overlay/membership.ts';
import { range, virtualTasks } from '../support/simulation.ts';

const recordOf = (peer, fields) => ({
  peer,
  name: peer,
  addresses: [],
  donation: 2,
  incarnation: 1,
  ...fields,
});

function viewAfter(...records) {
  const membership = new Membership(recordOf('self'), 8, virtualTasks().tasks.clock);
  for (const record of records) membership.admit(record);
  return membership;
}

const identifiersOfOther = ({ ring }) => ring.identifiers.filter(({ peer }) => peer === 'other');

test('an older record does not undo a change of donation', () => {
  const view = viewAfter(recordOf('other', { incarnation: 2, donation: 7 }), recordOf('other'));
  expect(identifiersOfOther(view)).toHaveLength(7);
});

test('the ring follows a peer that restarts with another donation and an incarnation used before', () => {
  const view = viewAfter(recordOf('other'), recordOf('other', { donation: 7 }));
  expect(identifiersOfOther(view)).toHaveLength(view.get('other').donation);
});

test('a late answer does not bring back a peer that has left', () => {
  const farewell = recordOf('other', { incarnation: 2, departure: 'left' });
  const view = viewAfter(recordOf('other'), farewell, recordOf('other'));

  expect([view.others(), view.missing()]).toEqual([[], []]);
});

test('suspicion alone moves no data', () => {
  const view = viewAfter(recordOf('other'));
  const { ring } = view;
  view.suspect('other');

  expect([view.stateOf('other'), view.ring]).toEqual(['suspect', ring]);
});

test('only so many dead members are kept, and each gets its turn to be tried', () => {
  const view = viewAfter();
  for (const at of range(0, 100)) view.markDead(recordOf(`p${at}`));

  const tried = new Set(range(0, LOST_MEMBERS_MAX).map(() => view.nextLost().peer));
  expect([tried.size, view.lost().length]).toEqual([LOST_MEMBERS_MAX, LOST_MEMBERS_MAX]);
});
