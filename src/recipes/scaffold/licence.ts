// Recognises common licences by a typical phrase. A package with several gets none, since we can't tell how they combine.
import type { SourceTree } from './tree.ts';

const LICENCE_FILE = /^(licen[cs]e|copying|copyright|unlicense)([._-].*)?$/i;

/** GNU's texts don't say whether a package allows later versions, so their names here leave that open. */
const PHRASES: [id: string, phrase: RegExp][] = [
  ['AGPL-3.0', /GNU AFFERO GENERAL PUBLIC LICENSE Version 3/],
  ['LGPL-3.0', /GNU LESSER GENERAL PUBLIC LICENSE Version 3/],
  ['LGPL-2.1', /GNU LESSER GENERAL PUBLIC LICENSE Version 2\.1/],
  ['LGPL-2.0', /GNU LIBRARY GENERAL PUBLIC LICENSE Version 2/],
  ['GPL-3.0', /GNU GENERAL PUBLIC LICENSE Version 3/],
  ['GPL-2.0', /GNU GENERAL PUBLIC LICENSE Version 2/],
  ['Apache-2.0', /Apache License,? Version 2\.0/],
  ['MPL-2.0', /Mozilla Public License,? Version 2\.0/],
  ['MIT', /Permission is hereby granted, free of charge, to any person obtaining a copy of this software/],
  ['ISC', /distribute this software for any purpose with or without fee is hereby granted, provided/],
  ['BSD-3-Clause', /^(?!.*All advertising).*Redistributions in binary form.*endorse or promote/],
  ['BSD-2-Clause', /^(?!.*endorse or promote).*Redistributions in binary form/],
  ['Zlib', /^(?!.*Redistributions).*The origin of this software must not be misrepresented/],
  ['Unlicense', /free and unencumbered software released into the public domain/],
];

/** The SPDX name of the tree's licence, if its licence files show just one. */
export function guessLicence(tree: SourceTree): string | undefined {
  const texts = tree.files.filter((file) => LICENCE_FILE.test(file)).map((file) => tree.read(file));
  const prose = texts.map((text) => text.slice(0, 20_000).replace(/[\s*#]+/g, ' '));
  const found = PHRASES.filter(([, phrase]) => prose.some((text) => phrase.test(text)));
  return found.length === 1 ? found[0]?.[0] : undefined;
}
