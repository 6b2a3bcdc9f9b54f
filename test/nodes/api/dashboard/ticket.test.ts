import { expect, test } from 'vitest';
import { issueTicket, isValidTicket } from '../../../../nodes/api/dashboard/ticket.ts';

const ticket = issueTicket('token', 5000);

test('a ticket holds until it expires, and only under its own token', () => {
  expect(isValidTicket(ticket, 'token', 4999)).toBe(true);
  expect(isValidTicket(ticket, 'token', 5000)).toBe(false);
  expect(isValidTicket(ticket, 'other', 0)).toBe(false);
});

test.each([
  ticket.replace(/^\w+/, 'zzzz'),
  ticket.slice(0, -1),
  `${ticket}é`,
  'z'.repeat(500),
  'token',
  '',
])('an altered or made-up ticket is refused (%#)', (text) =>
  expect(isValidTicket(text, 'token', 0)).toBe(false),
);
