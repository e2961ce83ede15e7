// A machine like a hardened CentOS 7: glibc 2.17, the system calls of Linux 3.10, no tar, gzip or namespaces, and an
// ordinary user. Programs run only from /opt/lab; the home, the temporary folders and the medium are mounted noexec.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { defaultCache } from '../../src/system/locations.ts';
import { exec, ROOT, scratch, sh } from './index.ts';

/** conda-forge builds these for glibc 2.17, and has that library too. They are kept for the next run. */
function userland() {
  const folder = join(defaultCache(), 'test-systems/glibc-2.17');
  const packages = 'sysroot_linux-64=2.17 bash coreutils sed grep gawk findutils diffutils';
  if (!existsSync(join(folder, 'bin/sh')))
    sh(
      `CONDA_OVERRIDE_GLIBC=2.17 micromamba create -y -q -p '${folder}' -c conda-forge ${packages}; ln -s bash '${folder}/bin/sh'`,
    );
  return folder;
}

export function hardenedMachine() {
  const folder = scratch({ 'root/etc/passwd': 'user:x:1000:1000::/home/user:/bin/sh\n' });
  const [usr, root] = [userland(), join(folder, 'root')];
  const sysroot = `${usr}/x86_64-conda-linux-gnu/sysroot`;
  sh(
    `cc -o old-kernel ${ROOT}/test/support/old-kernel.c; cd root; chmod 755 . etc; chmod 644 etc/passwd
    mkdir -p -m 755 usr lib64 sbin proc dev sys tmp var var/tmp home home/user media opt opt/lab; ln -s usr/bin bin
    cp ${sysroot}/usr/bin/getconf sbin; chown 1000:1000 home/user opt/lab`,
    folder,
  );
  const lines = [
    `cd ${root}; mount --bind . .; cd ${root}; mount --bind opt/lab opt/lab; mount --bind sbin sbin`,
    `mount --bind -o ro ${usr} usr; mount --bind -o ro ${sysroot}/lib64 lib64; mount --bind -o ro,noexec media media`,
    'for name in tmp var/tmp; do mount -t tmpfs -o noexec none $name; done; mount -o remount,bind,noexec .',
    'mount -t proc proc proc; mount --rbind /dev dev; mount --rbind /sys sys; mount -t tmpfs -o noexec none dev/shm',
    `exec ../old-kernel chroot --userspec=1000:1000 . /usr/bin/env -i HOME=/home/user PATH=/usr/bin:/sbin sh -ec "cd; $0"`,
  ];
  return { root, run: (script) => exec('unshare', ['-nm', 'sh', '-ec', lines.join('\n'), script]) };
}
