// `peercq peers`: lists the peers that one peer knows.
import { shortPeer, stateCell } from '../../terminal/format.ts';
import { printJson, printTable } from '../../terminal/output.ts';
import { connect } from '../connect.ts';
import { addClientCommand, type ClientOptions, type Command, examples } from '../declare.ts';

export function addPeers(program: Command): void {
  addClientCommand(program, 'peers', 'list the peers that this one knows')
    .addHelpText('after', examples('peers'))
    .action(async (options: ClientOptions) => {
      const known = await (await connect(options)).peers();
      if (options.json) return known.forEach(printJson);

      printTable(
        ['NAME', 'STATE', 'DONATION', 'PEER', 'ADDRESS'],
        known.map(({ name, self, state, donation, peer, addresses }) => [
          self ? `${name} (this peer)` : name,
          stateCell(state),
          String(donation),
          shortPeer(peer),
          addresses.find((address) => !address.startsWith('/ip4/127.')) ?? addresses[0] ?? '-',
        ]),
      );
    });
}
