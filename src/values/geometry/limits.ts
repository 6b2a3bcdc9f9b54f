// The bounds on geometries.

/** Features and collections inside one another. */
export const GEOJSON_MAX_LEVELS = 8;

/** GeoJSON text whose parsed form is remembered, for all queries together. */
export const GEOJSON_CACHE_CHARACTERS = 4_000_000;
