import { type Command, Option } from 'commander';
import { removeStartFolderAtExit } from '../../bundle/read/start-folder.ts';
import { Exit } from '../../system/errors.ts';
import { print, printJson } from '../../system/output.ts';
import { addLimitOptions, nonEmpty } from '../bundle-options.ts';
import type { Flags } from '../configure-flags.ts';
import { addExamples, byteSize, commaList, repeated, wholeNumber } from '../options.ts';

const PROVIDERS = `
Names:
  tcpdump                     a recipe, built in or from --recipes
  conda:git                   ready-made packages from conda-forge
  debian:iftop                a build of Debian's source package
  pypi:scapy                  a Python program, in a virtual environment of its own
  cargo:hexyl                 a Rust program, as cargo install --locked gives it
  go:github.com/junegunn/fzf  a Go program, as go install gives it`;

const SHORT_HELP = `Usage: configure [options] [NAME...]

Download, build and install software. With no NAME: this folder's project (see
\`brig init\`), or else the recipe "default". A NAME is a recipe, or begins with
conda:, debian:, pypi:, cargo: or go:.

On the networked machine:
  --download-only      write bundle.tar, and install nothing
  -o, --output <file>  write this file instead
  --since <old>        leave out what an earlier bundle has
  --sign <key>         sign it

With no project, also:
  --for <inventory>    carry what that machine lacks, such as a compiler
  --prebuilt           build here, to install in seconds
  --rehearse           first prove that it builds with no network

On the offline machine:
  --from <bundle>      verify, build and install it
  -p, --prefix <dir>   where to install (default: ~/.local/share/brig)
  -n, --dry-run        show the plan, and change nothing

--help shows all the flags, with examples.`;

export function define(command: Command): void {
  removeStartFolderAtExit();
  command
    .description(
      'Download, build and install software, with the executables gather, benchmark and package. To cross an air ' +
        'gap, write a bundle with --download-only, and install from it on the offline machine with --from.',
    )
    .argument(
      '[recipe...]',
      'what to install, each [PROVIDER:]NAME[@RANGE] (default: this folder\'s project, or the recipe "default")',
    )
    .option(
      '-p, --prefix <dir>',
      'where to install (default: ~/.local/share/brig, or the prefix that this runs from)',
      nonEmpty,
    )
    .option('--recipes <dir>', 'search this folder before the built-in recipes; may be repeated', repeated)
    .option('-j, --jobs <n>', 'jobs that all builds share (default: one for each core)', wholeNumber(1))
    .option('--portable', "build with a portable C and C++ compiler and GNU make, not the machine's own")
    .option('--pass-env <names>', 'give builds these variables of yours, such as LD_LIBRARY_PATH', commaList)
    .option('--ignore-missing', 'build even if the check before building finds something missing')
    .option('--all-or-nothing', 'if one package fails, install none of the others either')
    .option('-n, --dry-run', 'show the plan, and change nothing')
    .option('--json', 'print the result as JSON');
  command.helpOption('--help', 'show this help').option('-h', 'show only the usual flags');
  command.on('option:h', () => {
    print(SHORT_HELP);
    process.exit(Exit.done);
  });
  addLimitOptions(command);
  addDownloadOptions(command);
  addBundleOptions(command);
  command.action(async (recipes: string[], flags: Flags) => {
    const result = await (await import('../configure-flags.ts')).runTask(recipes, flags);
    if (flags.json) printJson(result);
    else print((await import('../../configure/summary.ts')).summarise(result));
  });
  command.addHelpText('after', PROVIDERS);
  addExamples(command, [
    ['configure --download-only', 'on a networked machine: write bundle.tar, of the project or the default recipes'],
    ['configure --from bundle.tar --prefix ~/lab', 'on the offline machine: verify, build and install it'],
    ['configure tcpdump --prefix ~/lab', 'download, build and install, all on this machine'],
    [
      'configure --download-only --rehearse --sign brig.key --split 4G',
      'prove that it builds, sign it, and fit it on FAT',
    ],
    ['configure --download-only --for host.json --rehearse', 'carry what that machine lacks, such as a compiler'],
    ['configure --download-only --prebuilt --portable --target linux-arm64', 'build here, to install in seconds'],
    ['configure --download-only --since bundle.tar -o update.tar', 'only what the offline machine lacks'],
    ['configure --emit out --target darwin-arm64,freebsd-x64', 'only the executables, for other systems'],
  ]);
}

function addDownloadOptions(command: Command): void {
  command
    .optionsGroup('Downloading:')
    .option('--cache <dir>', 'where downloads are kept (default: ~/.cache/brig)', nonEmpty)
    .option(
      '--sources <kinds>',
      'try only these kinds of source: conda, debian, file, git, http, https, npm, pypi',
      commaList,
    )
    .option('--offline', 'use only what is on this machine')
    .option('-s, --srcdir <dir>', 'look for source archives here first, and keep a copy of each', nonEmpty)
    .option('-R, --no-retrieve', 'the same as --offline')
    .option('-B, --no-build', 'only retrieve the sources');
}

function addBundleOptions(command: Command): void {
  // Commander would take this flag for the negation of --sources.
  const noSources = Object.assign(new Option('--no-sources', 'with --prebuilt, leave out the sources'), {
    negate: false,
  });
  command
    .optionsGroup('Writing a bundle:')
    .option('--download-only', 'write a bundle, and install nothing')
    .option('-o, --output <file>', 'the bundle: .tar, .tar.gz, .tar.bz2, .zip or .iso (default: bundle.tar)', nonEmpty)
    .option('-P, --package <file>', 'the same as --download-only --output FILE', nonEmpty)
    .option(
      '--target <targets>',
      "the offline machines' targets, such as linux-arm64, or all (default: this one's)",
      commaList,
    )
    .option('--trace <name|file>', 'carry a packet trace, or one of `brig traces list`; may be repeated', repeated)
    .option('--sign <key>', 'sign with this minisign secret key; its password may be in BRIG_KEY_PASSWORD', nonEmpty)
    .option('--split <size>', 'write numbered parts of this size, such as 700M or 4G', byteSize)
    .option('--since <old>', 'leave out what this earlier bundle, or its brig.json, has', nonEmpty)
    .option(
      '--for <file>',
      "an offline machine's inventory, a folder of them, or a fleet store: carry what it lacks; may be repeated",
      repeated,
    )
    .option('--prebuilt', 'also carry the packages built: for this machine, or with --portable for each --target')
    .addOption(noSources)
    .option('--exact-prefix', 'with --prebuilt, build for --prefix and no other path, so that nothing is relocated')
    .option('--locked', 'in a project, fail if brig.lock is out of date')
    .option('--rehearse', 'first prove that it builds with no network, and with only what it declares')
    .optionsGroup('Installing from a bundle:')
    .option('--from <bundle>', 'an archive, any one of its parts, a folder, a URL, or - for standard input', nonEmpty)
    .option('-S, --source-package <bundle>', 'the same as --from', nonEmpty)
    .option('--key <pubkey>', 'refuse a bundle that this minisign public key has not signed', nonEmpty)
    .addOption(new Option('--without-tools', 'the bundle lacks tools/, as `fleet install` sends it').hideHelp())
    .optionsGroup('Writing only executables:')
    .option('--emit <dir>', 'write DIR/TARGET/{configure,gather,benchmark,package} for each --target', nonEmpty);
}
