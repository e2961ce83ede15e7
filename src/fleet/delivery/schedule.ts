// Nightly jobs, and the service that runs `gather --watch`, as text for the user to install.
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
  /** How to install the text from `write`. */
  advice: string;
  /** A service that runs the command from boot on. */
  service(words: string[]): Service;
}

export interface Service {
  text: string;
  /** How to install the service. */
  advice: string;
}

const CRON_ADVICE = 'Add this line with `crontab -e`.';

const launchdAdvice = (label: string): string =>
  `Save this as /Library/LaunchDaemons/${label}.plist, then run \`launchctl bootstrap system\` on that file.`;

const SCHEDULERS: Record<string, Scheduler> = {
  cron: {
    write: ({ hour, minute, words }) => `${minute} ${hour} * * * ${cronCommand(words)}`,
    advice: CRON_ADVICE,
    service: (words) => ({
      text: `@reboot ${cronCommand(words)}`,
      advice: `${CRON_ADVICE} It starts at the next boot.`,
    }),
  },
  systemd: {
    write: systemdUnits,
    advice: 'Save the two files, then run `systemctl enable --now brig-gather.timer`.',
    service: systemdService,
  },
  launchd: {
    write: launchdJob,
    advice: launchdAdvice('brig.gather'),
    service: (words) => ({
      text: launchdList('brig.watch', words, '  <key>KeepAlive</key>\n  <true/>'),
      advice: launchdAdvice('brig.watch'),
    }),
  },
};

/** The default kind is one that restarts the service, where the system has such a manager. */
export function serviceFor(kind: string | undefined, words: string[]): Service {
  return schedulerNamed(kind ?? (process.platform === 'linux' ? 'systemd' : undefined)).service(words);
}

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

function cronCommand(words: string[]): string {
  // Cron treats a bare % as the end of the command. Some crons keep the backslash of \%, so it goes outside the quotes,
  // where the shell removes it.
  const quote = (word: string): string => word.split('%').map(shellQuote).join('\\%');
  return words.map(quote).join(' ');
}

function systemdCommand(words: string[]): string {
  const quote = (word: string, index: number): string => {
    // Variables are not expanded in the program's own path.
    const literal = word.replace(index === 0 ? /%/g : /[%$]/g, '$&$&');
    return /^[\w@%+=:,./-]+$/.test(literal) ? literal : `"${literal.replace(/["\\]/g, '\\$&')}"`;
  };
  return words.map(quote).join(' ');
}

/** An ordinary user gets a unit for their own systemd, since they can't install a system unit. */
function systemdService(words: string[]): Service {
  const isRoot = process.getuid?.() === 0;
  const text = `# ${isRoot ? '/etc/systemd/system' : '~/.config/systemd/user'}/brig-watch.service
[Unit]
Description=Record this host's ports, captures, logins and configuration changes

[Service]
ExecStart=${systemdCommand(words)}
Restart=always
RestartSec=10

[Install]
WantedBy=${isRoot ? 'multi-user' : 'default'}.target`;
  const start = isRoot
    ? '`systemctl enable --now brig-watch`'
    : '`systemctl --user enable --now brig-watch` and `loginctl enable-linger`';
  return { text, advice: `Save the file, then run ${start}.` };
}

function systemdUnits({ hour, minute, words }: Job): string {
  const time = [hour, minute].map((part) => String(part).padStart(2, '0')).join(':');
  return `# /etc/systemd/system/brig-gather.service
[Unit]
Description=Gather this host's inventory
After=network-online.target
Wants=network-online.target

[Service]
Type=oneshot
ExecStart=${systemdCommand(words)}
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
  const settings = `  <key>StartCalendarInterval</key>
  <dict>
    <key>Hour</key>
    <integer>${hour}</integer>
    <key>Minute</key>
    <integer>${minute}</integer>
  </dict>
  <key>AbandonProcessGroup</key>
  <true/>`;
  return launchdList('brig.gather', words, settings);
}

function launchdList(label: string, words: string[], settings: string): string {
  const element = (word: string): string =>
    `    <string>${word.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;')}</string>`;
  return `<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE plist PUBLIC "-//Apple//DTD PLIST 1.0//EN" "http://www.apple.com/DTDs/PropertyList-1.0.dtd">
<plist version="1.0">
<dict>
  <key>Label</key>
  <string>${label}</string>
  <key>ProgramArguments</key>
  <array>
${words.map(element).join('\n')}
  </array>
${settings}
</dict>
</plist>`;
}
