// Debian's programs that are built on ready-made libraries, each from its name to real work on a minimal Debian 11.
import { expect, test } from 'vitest';
import { lacksNamespaces, lacksRoot, lacksTool } from '../support/index.ts';
import { minimalDebian11 } from '../support/minimal-system.ts';
import { CACHE, INSTALL, offlineMachine, withConda } from '../support/trip.ts';

/** Each has the library, a script, and what the script prints. */
const PROGRAMS = [
  ['ssss', 'gmp', 'echo secret | ssss-split -t 2 -n 3 -Q | tail -n 2 | ssss-combine -t 2 -Q 2>&1', 'secret'],
  ['hadori', 'libboost-devel', 'mkdir d; echo same | tee d/a > d/b; touch -r d/a d/b; hadori d; stat -c %h d/a', '2'],
  ['desktop-file-utils', 'glib', "echo '[Desktop Entry]' > a.desktop; ! desktop-file-validate a.desktop", 'key "Name"'],
  [
    'protobuf-c-compiler',
    'libprotobuf',
    `echo 'syntax = "proto3"; message Ping { int32 n = 1; }' > a.proto; protoc-c --c_out=. a.proto; cat a.pb-c.h`,
    'ping__pack',
  ],
];

test.skipIf(lacksRoot() || lacksNamespaces() || ['debootstrap', 'micromamba'].some(lacksTool)).each(PROGRAMS)(
  'debian:%s is built on conda:%s',
  async (name, library, script, output) => {
    const machine = offlineMachine(await minimalDebian11());
    await machine.bundle([`debian:${name}`, '--for', await machine.gather(), '--prebuilt', ...withConda(), ...CACHE]);
    expect(await machine.run(`${INSTALL}; . lab/env.sh; ${script}`)).toContain(output);
    expect(machine.read('installed.json').packages.map((each) => each.name)).toContain(`conda:${library}`);
  },
  1_800_000,
);
