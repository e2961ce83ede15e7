import type { Command } from 'commander';

/** Every command with its summary, under its heading in `brig --help`. Each has a file of its name in commands/. */
export const GROUPS: Record<string, Record<string, string>> = {
  'Carrying software in:': {
    init: "start a project, which lists a site's software",
    add: 'add packages to the project',
    configure: 'download, bundle, verify, build and install software',
  },
  'Keeping it current:': {
    remove: 'remove packages from the project',
    outdated: "list the project's packages that have newer versions",
    update: "move the project's packages to newer versions",
    audit: 'list known vulnerabilities, with no network',
  },
  'Bundles, recipes and what is installed:': {
    bundle: 'verify, inspect and compare bundles, and make signing keys',
    recipe: 'write, list and check recipes',
    prefix: 'list, verify and remove what is installed',
    cache: 'show and prune the cache of downloads and builds',
  },
  'Describing hosts:': {
    gather: "print this host's inventory",
    fleet: 'install on many hosts, and collect, compare and publish their inventories',
    diff: 'compare two inventories',
    query: 'look values up in inventories with XPath',
    export: 'write inventories as XML, CSV or SQL, or into MySQL',
    import: 'turn a macOS system_profiler report into an inventory',
  },
  'Measuring a network monitor:': {
    run: 'configure, gather, benchmark and package in one command',
    benchmark: 'measure a network monitor on a packet trace',
    traces: 'scan, generate and fetch packet traces',
    record: 'sample the system and a process, driven through a FIFO',
    package: 'pack a results folder into one file to carry out',
    report: 'show results or an inventory as a web page or as tables',
    upload: 'send results or inventories to Elasticsearch or OpenSearch',
  },
  'Help:': {
    manual: 'print the manual',
    completions: 'print a completion script for bash, zsh or fish',
  },
};

export const COMMANDS: Record<string, string> = Object.assign({}, ...Object.values(GROUPS));

/** What a file in commands/ exports: a function that adds the flags, examples and action to `command`. */
export type Define = (command: Command) => void | Promise<void>;

/** `manual` and `completions` describe the other commands, so they also get a function that loads all of them. */
type DefineWithProgram = (command: Command, wholeProgram: () => Promise<Command>) => ReturnType<Define>;

export async function loadCommand(name: string): Promise<DefineWithProgram> {
  return (await import(`./commands/${name}.ts`)).define;
}
