// `peercq peers`: lists the peers that one peer knows.
import type { Command } from 'commander';
import { shortPeer, stateCell } from '../../terminal/format.ts';
import { printJson, printTable } from '../../terminal/output.ts';
import { connect } from '../connect.ts';
import { addClientCommand, type ClientOptions, examples } from '../declare.ts';

export function addPeersCommand(program: Command): void {
  addClientCommand(program, 'peers', 'list the peers that this one knows')
    .addHelpText('after', examples('peers'))
    .action(peers);
}

async function peers(options: ClientOptions): Promise<void> {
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
}
