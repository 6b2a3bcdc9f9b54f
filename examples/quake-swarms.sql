/* Regions in which the ground near four towns has each shaken three times within six hours. */
/* --stream quakes=node_modules/vega-datasets/data/earthquakes.json --time properties.time */
SELECT time, value AS region, sources AS towns
FROM PHENOMENA(quakes,
  source => split_part(properties.place, ' of ', 2),
  value => split_part(properties.place, ', ', 2),
  persistency => 3, spread => 4, span => 6h)
WHERE event = 'appear'
