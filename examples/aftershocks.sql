/* Earthquakes of magnitude 4 or more within three hours and half a degree of a stronger one. */
/* --stream quakes=node_modules/vega-datasets/data/earthquakes.json --time properties.time */
SELECT main.properties.place, main.properties.mag, shock.properties.mag AS aftershock
FROM quakes [RANGE 3h] main
JOIN quakes [NOW] shock
  ON abs(main.geometry.coordinates[1] - shock.geometry.coordinates[1]) < 0.5
  AND abs(main.geometry.coordinates[2] - shock.geometry.coordinates[2]) < 0.5
WHERE shock.properties.mag >= 4 AND shock.properties.mag < main.properties.mag
