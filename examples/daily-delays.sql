/* The airports with a bad day: at least five flights, over 45 minutes late on average. */
/* --stream flights=node_modules/vega-datasets/data/flights-20k.json --time date */
SELECT CAST(window_start AS date) AS day, origin, count(*) AS flights, round(avg(delay)) AS delay
FROM flights [RANGE 1d SLIDE 1d]
GROUP BY origin
HAVING count(*) >= 5 AND avg(delay) > 45
