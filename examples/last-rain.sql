/* Rainy days in Seattle after which it stayed dry for three weeks. */
/* --stream weather=node_modules/vega-datasets/data/seattle-weather.csv --time date */
SELECT rain.date, rain.precipitation
FROM weather [RANGE 21d] rain
LEFT JOIN weather [RANGE 0s] later ON later.precipitation > 0 AND later.date > rain.date
WHERE rain.precipitation > 0 AND later.date IS NULL AND rain.date < '2015-12-01'
