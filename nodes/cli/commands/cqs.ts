// Declares the commands about continual queries.
import type { Command } from 'commander';
import { addClientCommand, examples } from '../declare.ts';
import { addWatchOptions } from '../watch-options.ts';

const changes = () => import('../actions/cq-changes.ts');
const reports = () => import('../actions/cq-reports.ts');

const CQ = 'a name, an id, or the start of an id';

export function addCqCommands(program: Command): void {
  addWatchOptions(
    addClientCommand(program, 'post', 'install CQs, or update those of the same name'),
  )
    .argument('[url]', 'the source of one watch, which the options describe')
    .option('-f, --file <file>', 'a YAML or JSON file of CQs instead, or - for standard input')
    .addHelpText(
      'after',
      examples(
        'post https://example.com/kettle --item css:.price --when "< 40" --name kettle',
        'post -f watches.yaml',
      ),
    )
    .action(async (url, options) => (await changes()).post(url, options));

  addClientCommand(program, 'list', "list this account's CQs")
    .option('--all', 'include those that have ended')
    .addHelpText('after', examples('list --all'))
    .action(async (options) => (await reports()).list(options));

  addClientCommand(program, 'show', "show a CQ's definition, placement, value and deliveries")
    .argument('<cq>', CQ)
    .addHelpText('after', examples('show kettle'))
    .action(async (ref, options) => (await reports()).show(ref, options));

  addClientCommand(program, 'history', "show a CQ's recent values")
    .argument('<cq>', CQ)
    .addHelpText('after', examples('history kettle'))
    .action(async (ref, options) => (await reports()).history(ref, options));

  addClientCommand(program, 'subscribe', 'print notifications as they come')
    .argument('[cq...]', `${CQ} (default: all)`)
    .option('--from <start|cursor>', 'begin with the oldest kept, or after a cursor (default: now)')
    .addHelpText('after', examples('subscribe', 'subscribe kettle --from start --json'))
    .action(async (refs, options) =>
      (await import('../actions/subscribe.ts')).subscribe(refs, options),
    );

  for (const [action, description] of [
    ['pause', 'stop checking CQs for now'],
    ['resume', 'check paused CQs again'],
    ['terminate', 'end CQs for good'],
  ] as const) {
    addClientCommand(program, action, description)
      .argument('<cq...>', CQ)
      .addHelpText('after', examples(`${action} kettle 3fa85f64`))
      .action(async (refs, options) => (await changes()).change(action, refs, options));
  }
}
