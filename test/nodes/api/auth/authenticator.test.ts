// Host names, web origins and rates, on a clock that moves only when told to.
import { expect, test, vi } from 'vitest';
import { Authenticator } from '../../../../nodes/api/auth/authenticator.ts';

function openGate() {
  const clock = { nowMs: 0, monotonic: () => clock.nowMs };
  const log = { warn: vi.fn() };
  const hosts = ['monitor.example.org', '127.0.0.1', 'localhost'];
  const authenticator = new Authenticator({ token: () => 'right', hosts }, clock, log);

  const statusOf = ({ token = 'right', ip = '127.0.0.1', isOpen = false, ...headers } = {}) => {
    const caller = { ip, headers: { authorization: `Bearer ${token}`, ...headers } };
    return authenticator.check(caller, isOpen)?.status ?? 200;
  };
  const passed = (times, status, request = {}) =>
    Array.from({ length: times }, () => statusOf(request)).filter((got) => got === status).length;
  return { clock, log, statusOf, passed };
}

test.each([
  ['127.0.0.1:7421', undefined, 200],
  ['[::1]:7421', 'http://[::1]:7421', 200],
  ['192.168.1.5:7421', 'http://192.168.1.5:7421', 200],
  ['LOCALHOST:9000', 'http://localhost:9000', 200],
  ['monitor.example.org', 'https://monitor.example.org', 200],
  ['monitor.example.org.:7421', undefined, 200],
  ['127.0.0.1:7421', 'https://monitor.example.org', 200],
  ['rebound.example:7421', undefined, 403],
  ['rebound.example:7421', 'http://rebound.example:7421', 403],
  ['127.0.0.1.rebound.example', undefined, 403],
  ['monitor.example.org.rebound.example', undefined, 403],
  ['not a host', undefined, 403],
  ['127.0.0.1:7421', 'https://other.example', 403],
  ['127.0.0.1:7421', 'http://127.0.0.1:3000', 403],
  ['127.0.0.1:7421', 'http://localhost:3000', 403],
  ['monitor.example.org:7421', 'http://monitor.example.org:3000', 403],
  ['localhost:7421', 'http://127.0.0.1:3000', 403],
  ['127.0.0.1:7421', 'null', 403],
])('Host %s with Origin %s gets %i, with or without a token', (host, origin, status) => {
  const { statusOf } = openGate();
  expect(statusOf({ host, origin })).toBe(status);
  expect(statusOf({ host, origin, token: '', isOpen: true })).toBe(status);
});

test('an address gets a burst of 10,000 requests, and then 1,000 a second', () => {
  const { clock, statusOf, passed } = openGate();
  expect(passed(10_050, 200)).toBe(10_000);
  expect([statusOf(), statusOf({ ip: '127.0.0.2' })]).toEqual([429, 200]);

  clock.nowMs += 500;
  expect(passed(600, 200)).toBe(500);
  clock.nowMs += 3_600_000;
  expect(passed(10_050, 200)).toBe(10_000);
});

test('strangers run out of tries, but lock nobody out and cannot fill the log', () => {
  const { clock, log, statusOf, passed } = openGate();
  expect(passed(150, 401, { token: 'guess' })).toBe(100);
  expect(passed(10_050, 200, { token: '', isOpen: true })).toBe(10_000);
  expect([statusOf({ token: 'guess' }), statusOf()]).toEqual([429, 200]);

  expect(log.warn).toHaveBeenCalledTimes(10);
  expect(JSON.stringify(log.warn.mock.calls)).not.toContain('guess');

  clock.nowMs += 3000;
  expect(passed(10, 401, { token: 'guess' })).toBe(3);
});
