// Takes out of the results what identifies the host, its users or the traffic.
import { basename } from 'node:path';
import type { FunctionProfile, ProfileLog, Trial } from '../benchmark/model.ts';
import { shortScriptPath } from '../benchmark/profiles/functions.ts';
import { splitQuotation } from '../benchmark/quotation.ts';
import { labelOf } from '../benchmark/trials.ts';
import { platformOf } from '../inventory/model.ts';
import { applyPrivacy } from '../inventory/privacy/apply.ts';
import { createNameMask, createRedactor, identifyingNames } from '../inventory/privacy/redact.ts';
import { loadPrivacyRules, type PrivacyChoice } from '../inventory/privacy/rules.ts';
import { warnOfUnmatchedExcludes } from '../inventory/privacy/unmatched.ts';
import { checkInventory } from '../inventory/read.ts';
import { maskArguments, maskCommand } from './mask.ts';
import type { Results } from './model.ts';

type Mask = (text: string) => string;

interface Masks {
  /** For names: hides those of the host, its users and the traces, and addresses. */
  name: Mask;
  /** For versions, which may look like addresses: hides only the names. */
  version: Mask;
  /** For a line of a trial. */
  line: Mask;
  /** For any other text: hides paths and the times of packets too. */
  text: Mask;
}

/**
 * A copy that is safe to take off the offline machine. Results that are already redacted change only if a privacy file
 * is given.
 */
export async function redactResults(results: Results, choice: PrivacyChoice = {}): Promise<Results> {
  if (choice.full || (results.redacted && choice.privacy === undefined)) return results;
  const inventory = results.inventory && checkInventory(results.inventory, "the results' inventory");
  const rules = inventory && loadPrivacyRules(platformOf(inventory), choice);
  if (inventory && rules) warnOfUnmatchedExcludes(rules, inventory);
  const filtered = inventory && rules && applyPrivacy(inventory, rules);
  if (results.redacted) return { ...results, inventory: filtered };
  const { provenance, settings, traces, trials, warnings } = results;
  const masks = masksFor(results, identifyingNames(inventory ?? undefined));
  return {
    ...results,
    redacted: true,
    provenance: redactProvenance(provenance, masks),
    settings: { ...settings, command: settings.command && masks.name(maskCommand(settings.command)) },
    inventory: filtered,
    traces: traces.map((trace, index) => ({ ...trace, name: `trace-${index + 1}`, start: null, end: null })),
    trials: trials.map((trial) => redactTrial(trial, masks)),
    warnings: warnings.map(masks.text),
  };
}

/** Software that was built on the host may have the host's name in its own name or version. */
function redactProvenance(provenance: Results['provenance'], masks: Masks): Results['provenance'] {
  const { engine, packages } = provenance;
  return {
    ...provenance,
    engine: {
      ...engine,
      path: masks.name(basename(engine.path)),
      version: engine.version && masks.version(engine.version),
      package: engine.package && masks.version(engine.package),
    },
    packages: packages.map((entry) => ({
      ...entry,
      name: masks.version(entry.name),
      version: masks.version(entry.version),
    })),
  };
}

function masksFor({ provenance, traces }: Results, names: Map<string, string>): Masks {
  for (const [index, { name }] of traces.entries()) names.set(name, `trace-${index + 1}`);
  const name = createRedactor(names);
  const lineMasks: Record<string, Mask> = { zeek: scriptName, suricata: basename };
  const program = provenance.engine.name === 'command' ? basename(provenance.engine.path) : provenance.engine.name;
  const line = lineMasks[provenance.engine.name] ?? ((text: string): string => maskArguments(text, program));
  return {
    name,
    version: createNameMask(names),
    line: (text) => name(line(text)),
    text: (text) =>
      name(text.replace(/(?<![\w/.-])[~.]{0,2}\/[^\s:,;]+/g, '[path]').replace(/\b\d{9,10}\.\d+/g, '[time]')),
  };
}

/** The full name of one of Zeek's own scripts, or just the file name of a user's script. */
function scriptName(path: string): string {
  const short = shortScriptPath(path);
  return /^[~./]/.test(short) ? basename(short) : short;
}

function redactTrial(trial: Trial, masks: Masks): Trial {
  const adds = trial.adds.map(masks.line);
  const message = (text: string): string => redactMessage(text, trial.adds, masks);
  return {
    ...trial,
    label: labelOf(trial.name, adds),
    adds,
    skipped: trial.skipped.map(masks.line),
    error: trial.error && message(trial.error),
    warnings: [...new Set(trial.warnings.map(message))],
    runs: trial.runs.map((run) => ({ ...run, error: run.error && message(run.error) })),
    profile_log: trial.profile_log && redactLog(trial.profile_log, masks),
    function_profile: trial.function_profile && redactFunctions(trial.function_profile, masks),
  };
}

/** An engine's messages may quote the traffic, so only the script name and line number are kept from them. */
function redactMessage(message: string, lines: string[], masks: Masks): string {
  const { own, quoted } = splitQuotation(message);
  const longestFirst = lines.filter(Boolean).sort((a, b) => b.length - a.length);
  const safe = masks.text(longestFirst.reduce((text, line) => text.split(line).join(masks.line(line)), own));
  if (quoted === undefined) return safe;
  const [, kind, script = '', line] = /^((?:fatal |expression )?error|warning) in (\S+), (line \d+)/.exec(quoted) ?? [];
  return `${safe}${kind ? `${kind} in ${masks.name(scriptName(script))}, ${line}: ` : ''}[withheld]`;
}

function redactLog({ truncated, blocks }: ProfileLog, masks: Masks): ProfileLog {
  // A thread that reads input is named after its file or command, and one that writes a log after the log.
  const groupName = (name: string, index: number): string => {
    if (!name.startsWith('thread ')) return name;
    return /^thread [\w-]+\/Log::\w+$/.test(name) ? masks.name(name) : `thread ${index}/${basename(name)}`;
  };
  return {
    command_line: null,
    truncated,
    blocks: blocks.map(({ network_time, figures, unknown }) => ({
      network_time,
      figures: Object.fromEntries(
        Object.entries(figures).map(([name, group], index) => [groupName(name, index), group]),
      ),
      unknown: unknown.map((line) => masks.text(maskArguments(line))),
    })),
  };
}

function redactFunctions({ functions, summaries }: FunctionProfile, masks: Masks): FunctionProfile {
  const redact = (entry: FunctionProfile['functions'][number]): typeof entry => ({
    ...entry,
    name: masks.name(entry.name),
    location: entry.location && masks.name(scriptName(entry.location)),
    stacks: entry.stacks.map((stack) => ({ ...stack, frames: stack.frames.map(masks.name) })),
  });
  return { functions: functions.map(redact), summaries: summaries.map(redact) };
}
