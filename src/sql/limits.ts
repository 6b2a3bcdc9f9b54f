// The bounds on a query's text and plan.

export const SQL_MAX_CHARACTERS = 65_536;

/** Parentheses, CASE, NOT and subqueries inside one another. */
export const NESTING_MAX_LEVELS = 40;

/** An expression's tree, once the columns of subqueries are replaced by their definitions. */
export const EXPRESSION_MAX_LEVELS = 200;
export const EXPRESSION_MAX_NODES = 20_000;

/** Streams and subqueries in the whole query. A join keeps its inputs as bits of one integer. */
export const QUERY_MAX_TABLES = 24;

/** A sliding window's RANGE divided by its SLIDE. */
export const OVERLAP_MAX_WINDOWS = 100_000;

/** A longer result of a text function is NULL. */
export const TEXT_MAX_CHARACTERS = 1_000_000;
