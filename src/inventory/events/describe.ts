// Events in words. The site uses this too, so it imports nothing from Node.
import type { Entry } from '../model.ts';

export type HostEvent = Entry<'events'>;

/** Such as `port 0.0.0.0:8080/tcp opened by python3 (user www, unit app.service)`. The time is left out. */
export function describeEvent(event: HostEvent): string {
  const {
    protocol,
    address = '',
    port,
    interfaces = [],
    user,
    terminal,
    from,
    path,
    started_by,
    parent_script,
  } = event;
  const [subject, change = ''] = event.event.split('_');
  const program = event.engine ?? event.process;
  const script = parent_script && !started_by?.endsWith(parent_script) && `script ${parent_script}`;
  const details = [user && `user ${user}`, started_by, script].filter(Boolean).join(', ');
  const holder = [program && `${change === 'opened' ? 'by' : 'for'} ${program}`, details && `(${details})`];
  const endpoint = `${address.includes(':') ? `[${address}]` : address}:${port}/${protocol}`;
  const parts = new Map<string | undefined, (string | false | undefined)[]>([
    ['port', ['port', endpoint, change, ...holder]],
    ['capture', ['capture', interfaces.length > 0 && `on ${interfaces.join(', ')}`, change, ...holder]],
    ['login', [user ?? 'a user', 'logged in', terminal && `on ${terminal}`, from && `from ${from}`]],
    ['file', ['file', path, change]],
    ['watch', ['watching', change]],
  ]);
  return (parts.get(subject) ?? [event.event]).filter(Boolean).join(' ');
}
