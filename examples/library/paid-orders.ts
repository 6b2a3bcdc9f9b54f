// Joins two streams of the program's own objects, with no peer.
import { createQuery } from 'peercq';

const query = createQuery(
  'SELECT o.id, p.amount FROM orders [RANGE 5m] o JOIN payments [RANGE 5m] p ON o.id = p.order_id',
  { time: 'at' },
);

const at = (time: string): Date => new Date(`2025-03-01T${time}Z`);
const results = [
  ...query.push('orders', [
    { id: 1, at: at('09:00') },
    { id: 2, at: at('09:01') },
  ]),
  ...query.push('payments', [
    { order_id: 1, amount: 30, at: at('09:04') },
    { order_id: 2, amount: 45, at: at('09:20') },
  ]),
  ...query.end(),
];

// Order 2 was paid after its five minutes.
for (const { id, amount } of results) console.log(`order ${id} paid ${amount}`);
