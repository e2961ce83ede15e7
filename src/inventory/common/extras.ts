// Sections that come from other tools, or from the owner's files. No other section depends on these.
import { parseJson } from '../../system/text.ts';
import type { Entry, Section } from '../model.ts';
import { lines, pairs, parsed, settingLines } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';

export function ownerPackages(probe: Probe): string[] {
  return settingLines(probe.file('/etc/brig/PACKAGES') ?? probe.file('/var/sadm/softinfo/PACKAGES'));
}

async function prefixRows(probe: Probe, command: 'built' | 'prefixes'): Promise<(string | undefined)[][] | undefined> {
  const rows = (await probe.command(command))
    ?.split('\n')
    .map((line) => line.split('\t').map((cell) => cell || undefined));
  for (const [name, state] of rows ?? []) {
    if (name === undefined && /^(absent|denied|timeout|failed)$/.test(state ?? ''))
      probe.report(state === 'denied' ? state : 'failed', 'a prefix could not be read');
  }
  return rows?.filter(([name]) => name !== undefined);
}

export async function built(probe: Probe): Promise<Entry<'built'>[]> {
  return ((await prefixRows(probe, 'built')) ?? []).map(
    ([name = '', version, built_at, bundle, bundle_name, prefix, kind, purl, components]) => ({
      ...{ name, version, built_at },
      ...{ bundle, bundle_name, prefix, kind, purl, components: components?.split(' ') },
    }),
  );
}

export async function prefixes(probe: Probe): Promise<Entry<'prefixes'>[] | undefined> {
  return (await prefixRows(probe, 'prefixes'))?.map(
    ([path, project, bundle, bundle_name, bundle_created_at, installed_at]) => ({
      ...{ path, project },
      ...{ bundle, bundle_name, bundle_created_at, installed_at },
    }),
  );
}

export async function statgrab(probe: Probe): Promise<Section<'statgrab'> | undefined> {
  return parsed(await probe.command('statgrab'), (text) => Object.fromEntries(pairs(text, ' = ')));
}

export async function lstopo(probe: Probe): Promise<string[] | undefined> {
  return parsed(await probe.command('lstopo'), lines);
}

export async function facter(probe: Probe): Promise<Section<'facter'> | undefined> {
  const facts = parsed(await probe.command('facter'), (text) => Object.entries(parseJson(text, 'facter') as object));
  return facts && Object.fromEntries(facts.filter(([name]) => !/^(?:ec2_|az_metadata|gce$|cloud$)/.test(name)));
}

const MESSAGE_COUNT = 200;

export function recentMessages(messages: string[] | undefined): string[] | undefined {
  return messages?.slice(-MESSAGE_COUNT);
}
