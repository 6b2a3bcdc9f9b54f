// The top k recent nearby posts, by scoring and sorting them all.

const EARTH_METRES = 6_371_008.8;

function vectorOf({ lon, lat }) {
  const [a, b] = [(lon * Math.PI) / 180, (lat * Math.PI) / 180];
  return [Math.cos(b) * Math.cos(a), Math.cos(b) * Math.sin(a), Math.sin(b)];
}

function metresApart(a, b) {
  const [u, v] = [vectorOf(a), vectorOf(b)];
  const length = (sign) => Math.hypot(...u.map((part, axis) => part + sign * v[axis]));
  return 2 * EARTH_METRES * Math.atan2(length(-1), length(1));
}

/** Posts are `{ id, t, lon, lat, tag }`. Ties go to the lower id, and a post with no place is last. */
export function bestIds(posts, ask, now, { k, alpha, radius, rangeMs, curve, isCut, isTagged }) {
  const scored = posts
    .filter(({ t, tag }) => now - t <= rangeMs && (!isTagged || tag === ask.tag))
    .map((post) => {
      const metres = post.lon === null ? Number.POSITIVE_INFINITY : metresApart(post, ask);
      const score =
        alpha * curve(metres / radius) + (1 - alpha) * curve((ask.t - post.t) / rangeMs);
      return { id: post.id, metres, score: Number.isFinite(score) ? score : Number.MAX_VALUE };
    });

  return scored
    .filter(({ metres }) => !isCut || metres <= radius)
    .sort((a, b) => a.score - b.score || a.id - b.id)
    .slice(0, k)
    .map(({ id }) => id)
    .sort((a, b) => a - b);
}
