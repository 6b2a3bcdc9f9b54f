// One peer with 100,000 CQs, the cost of a check among 100,000 thresholds, and a large post.
import { inParts } from '../support/parts.ts';
import { holding } from './holding.ts';
import { posting } from './posting.ts';
import { thresholds } from './thresholds.ts';

export const run = inParts({ holding, thresholds, posting });
