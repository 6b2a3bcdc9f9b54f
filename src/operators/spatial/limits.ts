// The bounds, estimates and constants of the spatial operator.

/** An object without its key and row: its record, and its places in the id table and the index. */
export const OBJECT_BYTES = 192;
/** A fence without its row and vertices, with its places in the grid. */
export const FENCE_BYTES = 1024;
export const VERTEX_BYTES = 104;
/** One entry of a set or map: an id in an answer, a No-Action region, a deadline. */
export const LINK_BYTES = 40;
/** A member of a nucleus without its key and selected columns. */
export const MEMBER_BYTES = 112;

/** A leaf of the objects' index splits beyond this, unless it is already this deep (about 1 m). */
export const LEAF_MAX_OBJECTS = 32;
export const TREE_MAX_LEVELS = 25;

/** The finest cells of the fences' grid are 360 degrees over 2 to this power: about 10 m. */
export const GRID_MAX_LEVEL = 22;

/** A fence remembers where its cache was in this many parts of the expiry period. */
export const TRAIL_PARTS = 8;

/** Shedding goes on until this share of the budget is in use. */
export const SHED_TARGET_SHARE = 0.9;
/** If a sweep cannot get below this share of the budget, the next would follow at once. */
export const SHED_HOPELESS_SHARE = 0.98;

/** The accuracy floor must survive if this share of a fence's shown objects leave, or this many. */
export const FLOOR_SPARE_SHARE = 0.25;
export const FLOOR_SPARE_MIN_OBJECTS = 3;

/** ClusterSheddy's nuclei grow by a factor under load, and shrink by a step after each calm spell. */
export const NUCLEUS_SEED_METRES = 10;
export const NUCLEUS_MAX_METRES = 2000;
export const NUCLEUS_GROWTH = 1.5;
export const NUCLEUS_STEP_METRES = 10;
export const NUCLEUS_CALM_MS = 60_000;

/** Two objects move alike if their velocities differ by at most this share of the faster, or this. */
export const ALIKE_SHARE = 0.25;
export const ALIKE_METRES_PER_SECOND = 1;
