/* Shares that lost 40% from one month to the next. */
/* --stream stocks=node_modules/vega-datasets/data/stocks.csv --time date */
SELECT after.symbol, CAST(after.date AS date) AS month, before.price AS was, after.price
FROM stocks [RANGE 31d] before
JOIN stocks [NOW] after ON after.symbol = before.symbol
WHERE after.price < 0.6 * before.price
