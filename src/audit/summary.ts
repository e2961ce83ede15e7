// Formats an audit as text.
import { oneLine } from '../system/printable.ts';
import { plural } from '../system/units.ts';
import type { Audit } from './model.ts';

const STALE_DAYS = 30;

export function formatAudit({ subject, databases, checked, vulnerable, unchecked }: Audit): string {
  const findings = vulnerable.flatMap(({ name, version, ecosystem, part_of, hosts, advisories }) => [
    `${name} ${version} (${ecosystem})${part_of.length > 0 ? `, in ${part_of.join(', ')}` : ''}`,
    ...advisories.map(({ id, aliases, severity, summary, fixed }) => {
      const facts = [
        severity !== null && `CVSS ${severity}`,
        summary,
        fixed.length > 0 ? `fixed in ${fixed.join(', ')}` : 'no fix is known',
      ];
      return `  ${[id, ...aliases].join(', ')}: ${facts.filter(Boolean).join('; ')}`;
    }),
    ...(hosts.length > 0 ? [`  on ${hosts.join(', ')}`] : []),
  ]);
  const reasons = [...new Set(unchecked.map(({ reason }) => reason))].flatMap((reason) => {
    const items = unchecked.filter((each) => each.reason === reason);
    const hosts = [...new Set(items.flatMap((each) => each.hosts))];
    return [
      `Not checked, because ${reason}:`,
      `  ${items.map(({ name, version }) => `${name} ${version}`.trim()).join(', ')}`,
      ...(hosts.length > 0 ? [`  on ${hosts.join(', ')}`] : []),
    ];
  });
  const ages = databases.map(({ ecosystem, advisories, newest, age_days: days }) => {
    const age =
      days === null ? 'its age is not known' : `the newest is ${plural(days, 'day')} old (${newest?.slice(0, 10)})`;
    const advice = days === null || days > STALE_DAYS ? ' Get a newer one.' : '';
    return `The database has ${plural(advisories, 'advisory', 'advisories')} for ${ecosystem}; ${age}.${advice}`;
  });
  const verdict =
    checked === 0
      ? 'nothing was checked'
      : `${vulnerable.length} of ${plural(checked, 'checked package')} ${vulnerable.length === 1 ? 'is' : 'are'} known to be vulnerable`;
  const rest = unchecked.length > 0 ? `; ${unchecked.length} could not be checked` : '';
  const blocks = [findings, reasons, [...ages, `${subject}: ${verdict}${rest}.`]].filter((lines) => lines.length > 0);
  return blocks.map((lines) => lines.map((line) => line.replace(/\S.*/s, oneLine)).join('\n')).join('\n\n');
}
