// Debian with its own kernel in QEMU, with no network, for what this machine's kernel can't or must not do.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { exec, lacks, lacksRoot, lacksTool, sh } from './index.ts';
import { lacksDebian, makeMinimalSystem, systemFolder } from './minimal-system.ts';

/** A compiler, and the libraries of fapolicyd. */
const PACKAGES = 'gcc libc6-dev make busybox libmagic1 liblmdb0 libcap-ng0 libseccomp2 libssl3 libudev1'.split(' ');

/** `step NAME COMMAND` runs the command as an ordinary user, and keeps what it prints in /run/NAME. */
const initFor = (script) => `#!/bin/sh
export PATH=/usr/sbin:/usr/bin
mount -t proc none /proc; mount -t sysfs none /sys; mount -t devtmpfs none /dev; mount -t tmpfs none /run
mount -t tmpfs none /tmp; echo 0 > /proc/sys/user/max_user_namespaces
step() {
  echo "@@ $1"
  setpriv --reuid=user --regid=users --clear-groups env -i HOME=/home/user PATH=/usr/bin sh -ec "cd; $2" 2>&1 </dev/null | tee /run/$1
  echo @@
}
${script}
busybox poweroff -f
`;

const MACHINE = `-accel tcg -machine q35 -cpu Nehalem -m 2048 -nodefaults -display none -serial file:console -no-reboot
  -drive file=disk,format=raw,if=none,id=disk,cache=unsafe -device nvme,drive=disk,serial=brig -kernel vmlinuz`;
const BOOT = 'console=ttyS0 loglevel=0 panic=-1 mitigations=off root=/dev/nvme0n1 rootwait rw init=/init';

export function lacksGuest() {
  const isX64 = process.platform === 'linux' && process.arch === 'x64';
  const tools = ['qemu-system-x86_64', 'debootstrap', 'mke2fs'];
  return lacks('Linux on x86-64', isX64) || lacksRoot() || lacksDebian() || tools.some(lacksTool);
}

/**
 * Boots the folder `root` in `cwd`, with Debian added and then changed by `prepare`, and runs `script` there as root.
 * The user may create no namespaces. Returns the output of each step by name, and all of it as `output`.
 */
export async function runInGuest(cwd, script, prepare = '') {
  const system = systemFolder('guest');
  await makeMinimalSystem(system, PACKAGES);
  sh(
    `apt-get -qq download $(apt-cache depends linux-image-cloud-amd64 | awk '/Depends: linux-image/ { print $2 }')
    dpkg-deb --fsys-tarfile linux-image*.deb | tar xO --wildcards './boot/vmlinuz*' > vmlinuz
    cp -a ${system}/. root; cd root; chmod 755 .; chmod -R a+rX media; install -d -o 1000 home/user
    echo user:x:1000:100::/home/user:/bin/sh >> etc/passwd
    ${prepare}`,
    cwd,
  );
  writeFileSync(join(cwd, 'root/init'), initFor(script), { mode: 0o755 });
  sh('mke2fs -q -t ext4 -O casefold -d root disk 3G', cwd);
  const { code, stderr } = await exec('qemu-system-x86_64', [...MACHINE.split(/\s+/), '-append', BOOT], { cwd });
  expect(code, stderr).toBe(0);
  const output = sh('cat console', cwd).replaceAll('\r', '');
  const steps = [...output.matchAll(/^@@ (\w+)\n(.*?)^@@$/gms)].map(([, name, text]) => [name, text]);
  return { ...Object.fromEntries(steps), output };
}
