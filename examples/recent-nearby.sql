/* The five earthquakes of the last two days that are nearest, in place and time, to the newest. */
/* --stream quakes=node_modules/vega-datasets/data/earthquakes.json --time properties.time --final */
SELECT p.properties.place, p.properties.mag, round(ST_Distance(p.geometry, q.geometry) / 1000) AS km
FROM quakes [RANGE 2d] p, quakes [ROWS 1] q
WHERE p.id != q.id AND ST_DWithin(p.geometry, q.geometry, 300000)
ORDER BY 0.5 * ST_Distance(p.geometry, q.geometry) / 300000
  + 0.5 * ((q.properties.time - p.properties.time) / 2d)
LIMIT 5
