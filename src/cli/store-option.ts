import { join } from 'node:path';
import { type Command, InvalidArgumentError } from 'commander';
import { expandHome, stateFolder } from '../system/locations.ts';

export interface StoreFlags {
  /** Set only when `--store` was typed. */
  store?: string;
}

export function addStoreOption(command: Command, purpose: string = "the fleet's store"): Command {
  return command.option('--store <dir>', `${purpose} (default: $BRIG_STORE, else ~/.local/state/brig/fleet)`, folder);
}

/** The folder that `--store` names, else the default one. */
export function storeFolder({ store }: StoreFlags): string {
  return store ?? expandHome(process.env.BRIG_STORE || join(stateFolder(), 'fleet'));
}

function folder(text: string): string {
  if (text === '') throw new InvalidArgumentError('Name a folder.');
  return text;
}
