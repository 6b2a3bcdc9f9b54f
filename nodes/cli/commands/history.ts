// `peercq history`: shows one CQ's recent values.
import type { Command } from 'commander';
import { clipped, localTime, valueText } from '../../terminal/format.ts';
import { printJson, printTable, say } from '../../terminal/output.ts';
import { connect } from '../connect.ts';
import { addClientCommand, type ClientOptions, CQ_HELP, examples } from '../declare.ts';

const HISTORY_VALUE_CHARS = 100;

export function addHistory(program: Command): void {
  addClientCommand(program, 'history', "show a CQ's recent values")
    .argument('<cq>', CQ_HELP)
    .addHelpText('after', examples('history kettle'))
    .action(async (ref: string, options: ClientOptions) => {
      const points = await (await connect(options)).history(ref);
      if (options.json) return points.forEach(printJson);
      if (points.length === 0) return say('No readings yet.');

      printTable(
        ['TIME', 'VALUE'],
        points.map(({ time, value, reason }) => [
          localTime(time),
          reason === undefined
            ? clipped(valueText(value), HISTORY_VALUE_CHARS)
            : { text: `failed: ${reason}`, colour: 'red' },
        ]),
      );
    });
}
