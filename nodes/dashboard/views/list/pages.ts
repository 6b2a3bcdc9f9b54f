// Pages of CQs. The API may give short or empty ones, which a person should not have to click through.
import type { CqPage, CqSummary } from '../../../../src/peer/views.ts';
import { PAGE_MAX_CQS } from '../../../api/limits.ts';
import { api } from '../../client/api.ts';

interface PageRequest {
  readonly search: string;
  readonly all: boolean;
  readonly after?: string;
}

export async function loadPage(request: PageRequest, size: number): Promise<CqPage> {
  const { search, all } = request;
  const cqs: CqSummary[] = [];
  let next = request.after;
  let limit = size;

  do {
    const page = await api.list({
      limit: String(limit),
      ...(all && { all: 'true' }),
      ...(search.trim() && { search: search.trim() }),
      ...(next && { after: next }),
    });
    cqs.push(...page.cqs);
    next = page.next;
    // Doubling the limit skips many ended CQs quickly, though it may make one page too long.
    limit = page.cqs.length > 0 ? size - cqs.length : Math.min(2 * limit, PAGE_MAX_CQS);
  } while (next !== undefined && cqs.length < size);

  return { cqs, next };
}
