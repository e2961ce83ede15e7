import fc from 'fast-check';
import { expect, test } from 'vitest';
import { declaredIdentities, identityIn } from '../../src/recipes/scaffold/names.ts';
import { NAME } from '../../src/recipes/schema.ts';
import {
  chooseMirrors,
  formatSources,
  parseDeb822Sources,
  parseOneLineSources,
} from '../../src/sources/debian/mirrors.ts';
import { findLogin } from '../../src/sources/netrc.ts';
import { proxyFor } from '../../src/system/http/proxy.ts';
import { redactText, redactUrl } from '../../src/system/redact.ts';

/** Text made of a format's own words, and of anything else. */
const textOf = (...words) =>
  fc
    .array(fc.oneof({ arbitrary: fc.constantFrom(...words), weight: 6 }, fc.string({ unit: 'binary', maxLength: 3 })), {
      size: 'medium',
    })
    .map((parts) => parts.join(''));

test("whatever apt's sources hold, our list of them names the same mirrors", () => {
  const text = textOf(
    '\ndeb ',
    ' ',
    '[',
    ']',
    'trusted=yes',
    'http://m',
    ' stable',
    '\nURIs: ',
    '\nSuites: ',
    '\nSigned-By:',
    '\n',
    '#',
  );
  const places = (mirrors) => mirrors.map(({ uri, suite }) => [uri, suite]);
  fc.assert(
    fc.property(text, (sources) => {
      const mirrors = chooseMirrors(
        [...parseOneLineSources(sources), ...parseDeb822Sources(sources)],
        undefined,
        undefined,
      );
      expect(places(parseDeb822Sources(formatSources(mirrors)))).toEqual(places(mirrors));
    }),
  );
});

test('a netrc file gives no login for a host that it does not name', () => {
  const text = textOf('machine ', 'other ', 'default ', 'login ', 'password ', '"', '\\', '\nmacdef x', '\n', '#');
  fc.assert(fc.property(text, (netrc) => findLogin(netrc, 'example.org') === undefined));
});

test('any NO_PROXY gives the proxy or none', () => {
  fc.assert(
    fc.property(textOf('10.0.0.0', '::', '1', '/', '8', '999', ':', '[', ']', '.', ',', '%e'), (NO_PROXY) =>
      ['https://10.1.1.1', 'https://[::1]'].every((url) =>
        [undefined, 'p'].includes(proxyFor(new URL(url), { HTTPS_PROXY: 'p', NO_PROXY })?.host),
      ),
    ),
  );
});

test('no password survives redaction', () => {
  const filler = fc.stringMatching(/^[a-z@:%!$&()*+,;=/?#'-]{0,6}$/);
  fc.assert(
    fc.property(filler, filler, (before, after) => {
      const url = `https://me:p${before}SECRET${after}@host/file`;
      // With a bare `@` and then a `/`, `?` or `#`, it is a valid URL of another host, and no password at all.
      fc.pre(!/@.*[/?#]/.test(before + after));
      expect(redactUrl(url) + redactText(`url = "${url}"`)).not.toContain('SECRET');
    }),
  );
});

test('a name that is guessed is a valid one', () => {
  const text = textOf(
    'lib',
    '-',
    '_',
    '.',
    '1',
    'v',
    '.orig',
    '.tar.gz',
    ' ',
    '\nAC_INIT(',
    ',',
    '\nproject(',
    'VERSION',
    "'",
  );
  fc.assert(
    fc.property(text, (words) => {
      for (const { name = 'a', version = '1' } of [identityIn(words), ...declaredIdentities(() => words)]) {
        expect(name).toMatch(NAME);
        expect(version).toMatch(/^\d[\w.+~-]*$/);
      }
    }),
  );
});
