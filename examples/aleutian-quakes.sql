/* The earthquakes of the last five days in a box across the antimeridian. */
/* --stream quakes=node_modules/vega-datasets/data/earthquakes.json --time properties.time --expire 5d --final */
SELECT properties.place, properties.mag, ST_X(geometry) AS lon
FROM quakes [LATEST BY id]
WHERE ST_Within(geometry, ST_MakeEnvelope(155, 48, -165, 60))
