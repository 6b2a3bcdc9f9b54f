// The paper's estimate of the chance that one departure loses CQs (thesis 2.3.5.2).

export interface FailureModel {
  readonly rf: number;
  /** The chance that a departure is a failure, which hands nothing over. */
  readonly failProbability: number;
  readonly recoveryTimeMs: number;
  /** The mean time for which a peer stays. */
  readonly serviceTimeMs: number;
  /** How many identifiers each peer has. */
  readonly identifiers: number;
}

/** Written as 1 - (1 - p)^n, this would lose the digits of a p near 1e-16, and then give 0. */
export function deadlyFailureProbability(model: FailureModel): number {
  const leavesInTime = -Math.expm1(-model.recoveryTimeMs / model.serviceTimeMs);
  const forOneIdentifier = model.failProbability ** (model.rf + 1) * leavesInTime ** model.rf;
  return -Math.expm1(model.identifiers * Math.log1p(-forOneIdentifier));
}
