/* Delays that travel: three late flights within six hours, each leaving where the last one went. */
/* --stream flights=node_modules/vega-datasets/data/flights-20k.json --time date */
SELECT a.date, a.origin, b.origin AS via, c.origin AS then_via, c.destination, c.delay
FROM flights [RANGE 6h] a
JOIN flights [RANGE 6h] b ON b.origin = a.destination AND b.date > a.date
JOIN flights [RANGE 6h] c ON c.origin = b.destination AND c.date > b.date
WHERE a.delay > 45 AND b.delay > 45 AND c.delay > 45
