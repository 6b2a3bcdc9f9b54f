/* The three airports nearest to the latest earthquake that Alaska's network has recorded. */
/* --stream quakes=node_modules/vega-datasets/data/earthquakes.json --stream airports=node_modules/vega-datasets/data/airports.csv --time quakes=properties.time --final */
SELECT a.iata, a.name
FROM quakes [LATEST BY properties.net] q, airports a
WHERE q.properties.net = 'ak'
ORDER BY ST_Distance(ST_Point(a.longitude, a.latitude), ST_Point(ST_X(q.geometry), ST_Y(q.geometry)))
LIMIT 3
