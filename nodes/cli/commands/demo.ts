// `peercq demo`: shows five peers on this machine surviving a crash.
import { type Command, examples, JSON_OPTION } from '../declare.ts';

export function addDemo(program: Command): void {
  program
    .command('demo')
    .description('watch five peers on this machine monitor a simulated shop through a crash')
    .option('--exit', 'end once the peers have carried on after the crash')
    .option(...JSON_OPTION)
    .addHelpText('after', examples('demo', 'demo --exit'))
    .action(async (options) => (await import('../../demo/demo.ts')).demo(options));
}
