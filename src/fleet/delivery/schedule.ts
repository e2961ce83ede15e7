// Nightly jobs, as text for the user to install.
import { hostname } from 'node:os';
import { BrigError } from '../../system/errors.ts';
import { sha256 } from '../../system/hash.ts';
import { shellQuote } from '../../system/process.ts';

export interface TimeOfDay {
  hour: number;
  minute: number;
}

export interface Job extends TimeOfDay {
  /** The program, by its full path, and its arguments. */
  words: string[];
}

export interface Scheduler {
  write(job: Job): string;
  /** How to install what `write` gave. */
  advice: string;
}

const LAUNCHD_LABEL = 'brig.gather';

const SCHEDULERS: Record<string, Scheduler> = {
  cron: { write: cronLine, advice: 'Add this line with `crontab -e`.' },
  systemd: {
    write: systemdUnits,
    advice: 'Save the two files, then run `systemctl enable --now brig-gather.timer`.',
  },
  launchd: {
    write: launchdJob,
    advice: `Save this as /Library/LaunchDaemons/${LAUNCHD_LABEL}.plist, then run \`launchctl bootstrap system\` on that file.`,
  },
};

export function schedulerNamed(name: string = process.platform === 'darwin' ? 'launchd' : 'cron'): Scheduler {
  const found = Object.entries(SCHEDULERS).find(([kind]) => kind === name.toLowerCase());
  if (found) return found[1];
  throw new BrigError('USAGE', `unknown kind of schedule "${name}"`, `Kinds: ${Object.keys(SCHEDULERS).join(', ')}.`);
}

/**
 * Parses a time such as `03:15`. The default minute is derived from the host's name, so that hosts don't all report at
 * once.
 */
export function timeOfDay(text?: string): TimeOfDay {
  if (text === undefined) return { hour: 2, minute: Number.parseInt(sha256(hostname()).slice(0, 6), 16) % 60 };
  const match = /^([01]?\d|2[0-3])(?::([0-5]\d))?$/.exec(text.trim());
  if (match) return { hour: Number(match[1]), minute: Number(match[2] ?? 0) };
  throw new BrigError('USAGE', `"${text}" is not a time of day`, 'Write it on the 24-hour clock, such as 03:15.');
}

function cronLine({ hour, minute, words }: Job): string {
  // Cron treats a bare % as the end of the command. Some crons keep the backslash of \%, so it goes outside the quotes,
  // where the shell removes it.
  const quote = (word: string): string => word.split('%').map(shellQuote).join('\\%');
  return `${minute} ${hour} * * * ${words.map(quote).join(' ')}`;
}

function systemdUnits({ hour, minute, words }: Job): string {
  const quote = (word: string, index: number): string => {
    // Variables are not expanded in the program's own path.
    const literal = word.replace(index === 0 ? /%/g : /[%$]/g, '$&$&');
    return /^[\w@%+=:,./-]+$/.test(literal) ? literal : `"${literal.replace(/["\\]/g, '\\$&')}"`;
  };
  const time = [hour, minute].map((part) => String(part).padStart(2, '0')).join(':');
  return `# /etc/systemd/system/brig-gather.service
[Unit]
Description=Gather this host's inventory
After=network-online.target
Wants=network-online.target

[Service]
Type=oneshot
ExecStart=${words.map(quote).join(' ')}
# A sendmail that delivers in the background must outlive the job.
KillMode=process

# /etc/systemd/system/brig-gather.timer
[Unit]
Description=Gather this host's inventory every night

[Timer]
OnCalendar=*-*-* ${time}:00
Persistent=true

[Install]
WantedBy=timers.target`;
}

function launchdJob({ hour, minute, words }: Job): string {
  const element = (word: string): string =>
    `    <string>${word.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;')}</string>`;
  return `<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE plist PUBLIC "-//Apple//DTD PLIST 1.0//EN" "http://www.apple.com/DTDs/PropertyList-1.0.dtd">
<plist version="1.0">
<dict>
  <key>Label</key>
  <string>${LAUNCHD_LABEL}</string>
  <key>ProgramArguments</key>
  <array>
${words.map(element).join('\n')}
  </array>
  <key>StartCalendarInterval</key>
  <dict>
    <key>Hour</key>
    <integer>${hour}</integer>
    <key>Minute</key>
    <integer>${minute}</integer>
  </dict>
  <key>AbandonProcessGroup</key>
  <true/>
</dict>
</plist>`;
}
