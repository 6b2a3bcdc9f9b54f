// The outcome of an experiment, and the self-contained HTML page that shows it.
import { type Chart, drawChart, escapeMarkup } from './chart.ts';

export type Facts = Readonly<Record<string, number | string>>;

export interface Outcome {
  readonly title: string;
  /** What was run, so that a reader can run it again. */
  readonly settings: Facts;
  /** What `--json` prints. It must not hold wall time, or a seed would not repeat it. */
  readonly summary: Facts;
  readonly charts: readonly Chart[];
  /** What went wrong, for people. An outcome that has this ends the command with exit 1. */
  readonly failure?: string;
}

const STYLE = `
body { font: 15px/1.5 system-ui, sans-serif; color: #222; max-width: 1160px; margin: 2rem auto; padding: 0 1rem }
main { display: flex; flex-wrap: wrap; gap: 1.5rem; align-items: start }
table { border-collapse: collapse; width: 560px }
caption { font-weight: bold; text-align: left; padding: 0.3rem 0 }
th, td { border-top: 1px solid #e4e4e4; padding: 0.2rem 0; font-weight: normal; text-align: left }
td { text-align: right; font-variant-numeric: tabular-nums }
svg { max-width: 100%; height: auto }`;

export function reportPage({ title, settings, summary, charts }: Outcome): string {
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeMarkup(title)}</title>
<style>${STYLE}</style>
<h1>${escapeMarkup(title)}</h1>
<main>
${table('Results', summary)}
${table('Settings', settings)}
${charts.map(drawChart).join('')}</main>
</html>
`;
}

export function formatFact(fact: number | string): string {
  if (typeof fact === 'string') return fact;
  if (fact !== 0 && Math.abs(fact) < 0.001) return fact.toExponential(2);
  if (Math.abs(fact) < 1) return fact.toLocaleString('en', { maximumSignificantDigits: 3 });
  return fact.toLocaleString('en', { maximumFractionDigits: 2 });
}

function table(caption: string, facts: Facts): string {
  const rows = Object.entries(facts).map(
    ([name, fact]) =>
      `<tr><th>${escapeMarkup(name)}</th><td>${escapeMarkup(formatFact(fact))}</td></tr>`,
  );
  return `<table><caption>${caption}</caption>${rows.join('')}</table>`;
}
