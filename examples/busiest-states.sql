/* The five states with the most departures in the last week, from a stream joined to a table. */
/* --stream flights=node_modules/vega-datasets/data/flights-20k.json --stream airports=node_modules/vega-datasets/data/airports.csv --time flights=date --final */
SELECT a.state, count(*) AS departures
FROM flights [RANGE 7d] f
JOIN airports [LATEST BY iata] a ON a.iata = f.origin
GROUP BY a.state
ORDER BY departures DESC
LIMIT 5
