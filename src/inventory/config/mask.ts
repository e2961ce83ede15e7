// Masks the secrets in a configuration file. The settings around them stay, so that a diff shows what changed.
import { MASK, maskSecrets } from '../privacy/secrets.ts';

const SECRET_WORD =
  /(?:pass(?:w(?:or)?d|phrase|code)?|pwd?|secret|token|authtok|key|psk|community|credentials?|masterauth|salt|pin|(?:oink|reg|(?:access|auth|activation|licen[sc]e|subscription|etpro)[_.-]?)code|key[_.-]pem)s?\d*$|(?:passw(?:or)?d|passphrase|secret|token)[_.-](?!.*(?:file|path|dir|command|url|type|name|ttl|length|timeout|lifetime|days|age|auth\w*|encryption|retries|prompt)$)/i;
/** Names that end like the name of a secret, but don't hold a secret. */
const OTHER_WORD =
  /(?:bypass|proxy_pass|cgi_pass|grpc_pass|gpgkey|hostkeys?|publickey|pubkey|servertokens|server_tokens|spin|handle\w+key)$/i;
/** Switches, the controls of PAM, and the sources in nsswitch.conf. */
const HARMLESS_VALUE =
  /^["']?(?:yes|no|true|false|on|off|none|null|[{[(])["']?[,;]?$|^(?:required|requisite|sufficient|optional|include|substack|binding|\[\w+=[^\]]*\])\s|^(?:(?:files|compat|systemd|sss|ldap|nis|db|winbind|cache)\s*)+$/i;

/** `NAME = VALUE`, `NAME: VALUE` or `NAME VALUE`, even in a comment, a list or a shell script. */
const SETTING =
  /^(\s*(?:([#;]+|\/\/)\s*)?(?:(?:-|export|set|redef|const|option|local)\s+)?["'$]?([\w.:/-]{1,100}?)["']?(\s*(?:=>|[:=](?!:))\s*|\s+))(\S.*)?$/;

/** What a pattern's first group matched stays; the rest is masked. */
const WITHIN_LINE: RegExp[] = [
  /(<([\w:.-]{0,40}(?:pass(?:word|wd|phrase)?|secret|token|key))(?: [^>]{0,200})?>)(?<!<key>)[^<]+/gi,
  /((?:passw(?:or)?d|secret|token|api_?key)["']?\s*(?:=>|=|:|,)\s*["'])[^"']+/gi,
  /(\b(?:key|name)="[^"]{0,40}(?:passw(?:or)?d|secret|token)"\s+value=")[^"]+/gi,
  /(\b(?:Basic|Bearer|Splunk|ApiKey|Token) )(?=.[a-z]*[A-Z\d])[\w.+/=-]{8,}/g,
  /^(\s*#?\s*(?:(?:trap2?|inform)sink\s+\S+|com2sec6?\s+\S+\s+\S+|createUser\s+\S+|stats auth|password_pbkdf2)\s+).+/g,
  // A key of ntpd or chrony.
  /^(\s*\d+\s+(?:M|MD5|SHA\d+|AES\d+(?:CMAC)?)\s+)\S+/g,
  /(:om(?:mysql|pgsql):(?:[^,\s]*,){3})[^;\s]+/g,
  /^([\w.-]+:)[\w./]{13}(?=:\d*:)/g,
];
/** In a comment these words are usually prose. */
const AFTER_WORD =
  /(\S\s+(?:(?:insecure-)?password|secret|community|psk)\s+(?:\d\s+)?)(?![=:{[]|\[secret\])("[^"]*"|\S+)/gi;

const KEY_BLOCK =
  /-----BEGIN [\w ]{0,30}(?:PRIVATE KEY|Static key)[\s\S]*?(?:-----END [\w ]{0,40}-----|$)|PuTTY-User-Key-File[\s\S]*/g;
/** In a property list, the value is the element after the name. */
const PLIST_VALUE = /(<key>[^<]{0,60}(?:passw(?:or)?d|secret|token|key)<\/key>\s*<(?:string|data)>)[^<]+/gi;

/**
 * A name with a quoted value, anywhere in the text, such as Zeek's `["sasl.password"] = "..."` and `$token="..."`.
 * The value may be on the next line.
 */
const QUOTED_VALUE =
  /(?<![\w.-])([\w.-]{1,100})((?:["']\s{0,20}\]?|: ?string)?\s{0,40}(?:\+?=|=>)\s{0,80})("(?:[^"\\\n]|\\.)+"|'[^'\n]+')/g;

/** A name with its value inside YAML's braces. */
const FLOW_VALUE = /(?<=[{,] {0,8})(?<=\{.{0,300})([\w.-]{1,100})(: +)("[^"\n]+"|'[^'\n]+'|[^\s,}[][^,}\n]*)/g;

function maskValue(whole: string, name: string, separator: string, value: string): string {
  const isSecret =
    SECRET_WORD.test(name) && !OTHER_WORD.test(name) && !HARMLESS_VALUE.test(value) && !isKeyFile(name, value);
  const quote = /^["']/.exec(value)?.[0] ?? '';
  return isSecret ? name + separator + quote + MASK + quote : whole;
}

function isKeyFile(name: string, value: string): boolean {
  return /keys?$/i.test(name) && /^["']?\/[\w.-]+\/[\w./-]+["']?;?$/.test(value);
}

export function maskConfiguration(text: string): string {
  /** While a secret goes on over several lines, whether a line is still part of it. */
  let continues: ((line: string) => boolean) | undefined;
  const lines = text.replace(KEY_BLOCK, MASK).replace(PLIST_VALUE, `$1${MASK}`).split('\n');
  const masked = lines.map((line) => {
    if (continues?.(line)) return line.replace(/\S.*/, MASK);
    continues = undefined;
    const [, start = '', comment, name = '', separator = '', value = ''] =
      SETTING.exec(line) ?? SETTING.exec(`${line} `) ?? [];
    if (!SECRET_WORD.test(name)) return maskWithin(line);
    if (HARMLESS_VALUE.test(value)) return /[:=]/.test(separator) ? line : start + maskSecrets(value);
    const isProse = comment && separator.trim() === '' && /^\w+\s+\w+\s+\S/.test(value);
    if (isProse || isKeyFile(name, value) || OTHER_WORD.test(name)) return start + maskWithin(value);
    continues = comment ? undefined : continuation(line, separator, value);
    return value === '' ? line : start + MASK;
  });
  return masked.join('\n').replace(QUOTED_VALUE, maskValue).replace(FLOW_VALUE, maskValue);
}

function maskWithin(line: string): string {
  const found = WITHIN_LINE.reduce((masked, pattern) => masked.replace(pattern, `$1${MASK}`), line);
  const spaced = /^\s*[#;]/.test(line) ? found : found.replace(AFTER_WORD, `$1${MASK}`);
  // In sudoers these are tags, and the commands after them must stay.
  return spaced
    .split(/((?<![\w-])(?:NO)?PASSWD:)/)
    .map(maskSecrets)
    .join('');
}

/** A value goes on after a backslash, until its closing quote, or in YAML over the lines that are indented further. */
function continuation(first: string, separator: string, value: string): ((line: string) => boolean) | undefined {
  const quote = /^("""|["'])/.exec(value)?.[1];
  const isUnclosed = quote !== undefined && !value.slice(quote.length).includes(quote);
  if (isUnclosed || value.endsWith('\\')) {
    let isOpen = true;
    return (line) => {
      const wasOpen = isOpen;
      isOpen &&= isUnclosed ? !line.includes(quote) : line.endsWith('\\');
      return wasOpen;
    };
  }
  if (!separator.includes(':') || !/^(?:[|>][-+\d]*|!vault \|)?\s*$/.test(value)) return undefined;
  const indent = first.search(/\S/);
  return (line) => line.trim() === '' || line.search(/\S/) > indent || line.startsWith('- ', indent);
}
