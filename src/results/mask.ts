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
/** tcpdump's secret and user, written with no space. */
const JOINED_NAME = /^-[MZ](?=\w{2})/;
/** A filter can also test for an address or a payload by its number. */
const LONG_NUMBER = /^(0x[\da-f]{5,}|\d{9,10})$/i;

export function maskArguments(text: string): string {
  let expectsName = false;
  const maskWord = (word: string): string => {
    if (JOINED_NAME.test(word)) return `${word.slice(0, 2)}[name]`;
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
  return text.replace(/(['"])[~.]{0,2}\/[^'"]*\1/g, '/').replace(/(?:\\.|[^\s'"()=,;|&<>!])+/g, maskWord);
}

/** A command line, with the name of its program but not the program's folder. */
export function maskCommand(line: string): string {
  const [first = ''] = /^\s*(?:'[^']*'|"[^"]*"|\\.|[^\s'"])+/.exec(line) ?? [];
  const [program = ''] = splitWords(first) ?? [];
  if (/[=|&;<>()$`]/.test(program)) return maskArguments(line);
  return basename(program) + maskArguments(line.slice(first.length));
}
