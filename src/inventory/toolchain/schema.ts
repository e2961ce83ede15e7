import { z } from 'zod';
import { list, name, record, text } from '../schema-fields.ts';

const orNull = <T extends z.ZodType>(type: T, about: string): z.ZodOptional<z.ZodNullable<T>> =>
  type.nullable().describe(about).optional();

const folder = {
  free_bytes: orNull(z.number(), 'Bytes that an ordinary user may still fill.'),
  noexec: orNull(z.boolean(), 'It is mounted `noexec`.'),
};

export const toolchain = record('What the host has for building software. Here an unknown value is null.', {
  target: text("Brig's name for this kind of machine, such as `linux-x64-musl`."),
  libc: record('The C library.', {
    name: text('`glibc`, `musl`, `freebsd` or `darwin`.'),
    version: orNull(z.string(), 'Its version. On FreeBSD and macOS, that of the OS.'),
  }),
  tools: list('Every tool that was looked for, in PATH and the system folders.', {
    name: name('The command, such as `cc` or `pkg-config`.'),
    present: z.boolean().describe('It was found.').optional(),
    version: orNull(z.string(), 'The upstream version. Null for utilities such as `sed`.'),
  }),
  c_headers: orNull(z.boolean(), "The C library's headers are installed."),
  cxx_headers: orNull(z.boolean(), "The C++ library's headers are installed."),
  kernel_headers: orNull(z.boolean(), "The kernel's headers for user programs are installed."),
  namespaces: orNull(z.boolean(), 'The user who ran gather may create Linux namespaces.'),
  namespaces_banned_by: text('What forbids them: a setting such as `user.max_user_namespaces`, `kernel` or `chroot`.'),
  fapolicyd: orNull(z.boolean(), 'fapolicyd is running, and is not known to be permissive.'),
  selinux: orNull(z.string(), '`enforcing`, `permissive` or `disabled`.'),
  fips: orNull(z.boolean(), 'The kernel is in FIPS mode.'),
  prefix: record("The file system of Brig's prefix.", folder),
  temp: record('The file system of the temporary folder.', folder),
});
