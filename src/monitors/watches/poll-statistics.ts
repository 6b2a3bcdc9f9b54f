// Counts what polling has done since this peer started.

const LAG_BOUNDS_SECONDS = [0.01, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60];

export class PollStatistics {
  /** One for each CQ that a reading was offered to. */
  checks = 0;
  failedChecks = 0;
  /** Reads of a source, each of which serves many checks. */
  originRequests = 0;
  /** How late each scheduled read started. A bucket counts those at most its bound late. */
  readonly lag = {
    count: 0,
    sumSeconds: 0,
    buckets: LAG_BOUNDS_SECONDS.map((boundSeconds) => ({ boundSeconds, count: 0 })),
  };

  started(lateMs: number): void {
    const seconds = Math.max(0, lateMs) / 1_000;
    this.lag.count++;
    this.lag.sumSeconds += seconds;
    for (const bucket of this.lag.buckets) if (seconds <= bucket.boundSeconds) bucket.count++;
  }
}
