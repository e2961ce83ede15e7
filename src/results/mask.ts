// Masks command-line arguments. They show what a trial measured, but may also hold secrets and the names of files,
// hosts and networks.
import { basename } from 'node:path';
import { splitWords } from '../benchmark/engines/words.ts';

/** In a packet filter or on a command line, these come before a name or a secret. */
const NAMING_WORD =
  /^(src|dst|host|net|mask|gateway|-[EMZUH]|--?(host(name)?|user(name)?|server|name|pass(word)?|token|secret|(api-?)?key))$/i;
/** These may stand between such a word and its name. */
const FILTER_WORD = /^(src|dst|host|net|port|portrange|not|and|or)$/;
/** After a name, `or` and `and` may bring another without repeating `host`; these start a new test instead. */
const NEW_TEST = /^(port|portrange|tcp|udp|icmp6?|sctp|ip6?|arp|ether|vlan|mpls|proto|less|greater|len|-.*)$/;
const DOTTED_NAME = /[a-z\d]\.[a-z]|[a-z]\.\d|\d\.\d+\.\d|@/i;
/** `~user`, and `user:password` or `host:port`, but not a filter's `ip[12:4]`. */
const ACCOUNT = /^~\w|^[^[]*[a-z][\w-]*:\w/i;
/** A filter can also test for an address or a payload by its number. */
const LONG_NUMBER = /^(0x[\da-f]{5,}|\d{9,10})$/i;

/** One shell word, with its quotes. */
const VALUE = String.raw`(?:"(?:[^"\\]|\\.)*"|'[^']*'|\\.|\S)+`;
/** The short flags after which programs commonly take a password, key, user or host. Others may come first: `-vp`. */
const SENSITIVE_FLAG = '-(?:[vqfxs]{0,3}[pP]|[uUhHwWaAkKEMXZ])';
/** A short flag and the rest of its word. */
const JOINED = new RegExp(`(?<=^|[\\s'"(])(?:(${SENSITIVE_FLAG})|(-[A-Za-z]))(${VALUE})`, 'g');
/** A flag for a password, and the whole word after it, whatever punctuation that has. */
const SEPARATE = new RegExp(
  String.raw`(?<=^|[\s'"(])(-[vqfxs]{0,3}[pP]\s+(?![-{]|\d{1,5}(?:\s|$))|--?[\w-]{0,40}(?:pass(?:word|wd|phrase)?|secret|token|key)(?:=|\s+(?![-{])))${VALUE}`,
  'g',
);
/** The options of tcpdump that take no value, and a last one that may take a number. Its `-p` is not for a password. */
const TCPDUMP_FLAGS = /^-[AbdDefhHIJKlLnNOpqStuUvxX]*(?:[BcCFGijmrsTVwWyzEMZ]|[BcCGsW]\d+)?$/;

/** Masks a value that is joined to a short flag, as in `-pSECRET`, and a password that follows its flag. */
function maskFlagValues(text: string, program: string | undefined): string {
  const isTcpdump = program === 'tcpdump';
  const separate = text.replace(SEPARATE, (match, flag) =>
    isTcpdump && /^-\w+\s/.test(flag) ? match : `${flag}[name]`,
  );
  return separate.replace(JOINED, (word, sensitive, other, rest) => {
    const isKnownFlag = (isTcpdump && TCPDUMP_FLAGS.test(word)) || NAMING_WORD.test(word.split('=')[0] ?? '');
    // A small number, a repeated flag such as `-XX`, or a few flags in one word.
    const isPlain = sensitive
      ? /^\d{1,3}$/.test(rest) || rest === sensitive.slice(-1)
      : /^(?:[A-Za-z]{1,4}|[a-z][a-z_-]*(?:=.*)?|[a-z]{0,4}\d[\d.]{0,7}[kKmMgG]?|\W.*)$/s.test(rest);
    return isKnownFlag || isPlain ? word : `${sensitive ?? other}[name]`;
  });
}

/** `program` is the name of the program that gets the arguments, if it is known. */
export function maskArguments(text: string, program?: string): string {
  let expectsName = false;
  const maskWord = (word: string): string => {
    if (FILTER_WORD.test(word) || NEW_TEST.test(word)) {
      expectsName = NAMING_WORD.test(word) || (expectsName && !NEW_TEST.test(word));
      if (!/[/.@]/.test(word)) return word;
    } else if (NAMING_WORD.test(word)) {
      expectsName = true;
      return word;
    }
    if (word === '{trace}' || word === '/dev/null') return word;
    if (word.includes('/') && !/^\d+\/\d+$/.test(word) && !expectsName) return '[path]';
    return expectsName || [DOTTED_NAME, ACCOUNT, LONG_NUMBER].some((form) => form.test(word)) ? '[name]' : word;
  };
  // A quoted path may hold spaces, and all of it must go.
  return maskFlagValues(text, program)
    .replace(/(['"])[~.]{0,2}\/[^'"]*\1/g, '/')
    .replace(/(?:\\.|[^\s'"()=,;|&<>!])+/g, maskWord);
}

/** A command line, with the name of its program but not the program's folder. */
export function maskCommand(line: string): string {
  const [first = ''] = /^\s*(?:'[^']*'|"[^"]*"|\\.|[^\s'"])+/.exec(line) ?? [];
  const [program = ''] = splitWords(first) ?? [];
  if (/[=|&;<>()$`]/.test(program)) return maskArguments(line);
  return basename(program) + maskArguments(line.slice(first.length), basename(program));
}
