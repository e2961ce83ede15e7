import { type Command, Option } from 'commander';
import { allErrorCodes } from '../../system/error-codes.ts';
import { BrigError } from '../../system/errors.ts';
import { writeFileAtomic } from '../../system/files.ts';
import { print } from '../../system/output.ts';
import { didYouMean } from '../../system/suggest.ts';
import { addExamples } from '../options.ts';

interface Flags {
  format: 'text' | 'man';
  output?: string;
}

export function define(command: Command, wholeProgram: () => Promise<Command>): void {
  command
    .description('Print the reference of every command, or one of the guides that are built in. No network is needed.')
    .argument('[topic]', "a guide, a command or an error's code; the reference ends with the list of guides")
    .addOption(new Option('--format <format>', 'the form of the reference').choices(['text', 'man']).default('text'))
    .option('-o, --output <file>', 'write to this file')
    .action(async (topic: string | undefined, { format, output }: Flags) => {
      const text = await manual(await wholeProgram(), topic?.toLowerCase().replace(/^.*\/|\.md$/g, ''), format);
      if (output) await writeFileAtomic(output, `${text}\n`);
      else print(text);
    });
  addExamples(command, [
    ['brig manual | less', 'read the reference'],
    ['brig manual index', 'list the guides by job'],
    ['brig manual recipes', 'how to write a recipe'],
    ['brig manual ERR_BRIG_DISK_FULL', 'what an error means, and what to do about it'],
    ['brig manual --format man -o ~/.local/share/man/man1/brig.1', 'install it for `man brig`'],
  ]);
}

async function manual(program: Command, topic: string | undefined, format: Flags['format']): Promise<string> {
  const { explainErrorCode, guideTitles, readGuide } = await import('../reference/guides.ts');
  const { asManPage, asText, commandSections, manualSections } = await import('../reference/manual.ts');
  const { outlineOf } = await import('../reference/outline.ts');
  const outline = outlineOf(program);
  const render = format === 'man' ? asManPage : asText;
  if (topic === undefined) return render(manualSections(outline, guideTitles()));
  const guide = format === 'text' ? readGuide(topic) : undefined;
  if (guide) return guide;
  const command = outline.children.find(({ name }) => name === topic);
  if (command) return render(commandSections(command));
  const explanation = explainErrorCode(topic);
  if (explanation) return explanation;
  const topics = guideTitles().map(([name]) => name);
  if (topics.includes(topic)) throw new BrigError('USAGE', `the guide "${topic}" is only text`, 'Leave out --format.');
  const hint = [
    didYouMean(topic, [...topics, ...allErrorCodes()]),
    `Topics: ${topics.join(', ')}, or any command or error code.`,
  ];
  throw new BrigError('USAGE', `the manual has no topic "${topic}"`, hint.filter(Boolean).join(' '));
}
