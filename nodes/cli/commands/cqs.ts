import type { Command } from 'commander';

export function addCqCommands(_program: Command): void {}
