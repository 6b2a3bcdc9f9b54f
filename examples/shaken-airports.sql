/* Each airport within 50 km of an earthquake of magnitude 3.5 or more, as it happens. */
/* --stream quakes=node_modules/vega-datasets/data/earthquakes.json --stream airports=node_modules/vega-datasets/data/airports.csv --time quakes=properties.time */
SELECT q.mag, q.place, a.name AS airport,
  round(ST_Distance(q.epicentre, ST_Point(a.longitude, a.latitude)) / 1000) AS km
FROM (
  SELECT properties.mag, properties.place, ST_Point(ST_X(geometry), ST_Y(geometry)) AS epicentre
  FROM quakes [NOW]
) q
JOIN airports a ON ST_DWithin(q.epicentre, ST_Point(a.longitude, a.latitude), 50000)
WHERE q.mag >= 3.5
