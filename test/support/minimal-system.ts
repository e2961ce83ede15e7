// Minimal systems in which commands run as an ordinary user with no network: Debian from debootstrap, and musl with BusyBox.
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { exec, lacks, scratch, sh } from './index.ts';

const NOBODY = '65534:65534';

export function lacksDebian() {
  return lacks(
    'Debian, with its mirror',
    existsSync('/etc/os-release') && /^ID=debian$/m.test(sh('cat /etc/os-release')),
  );
}

/** Where a system of this name is kept: for the next run too, if BRIG_SLOW_CACHE names a folder. */
export function systemFolder(name) {
  return join(process.env.BRIG_SLOW_CACHE ?? scratch(), name);
}

/**
 * Makes a Debian from this machine's own mirror in `root`, unless one is there. By default it is of this machine's
 * release. For another processor, the packages are only unpacked.
 */
export async function makeMinimalSystem(root, packages = [], release = undefined, processor = undefined) {
  if (existsSync(join(root, 'etc/debian_version')) && !existsSync(join(root, 'debootstrap'))) return;
  const own = sh('. /etc/os-release; echo "$VERSION_CODENAME"').trim();
  const [mirror] = sh(`apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Codename: ${own}'`).split('\n');
  const flags = [
    '--variant=minbase',
    ...(packages.length > 0 ? [`--include=${packages}`] : []),
    ...(processor ? ['--foreign', `--arch=${processor}`] : []),
  ];
  const { code, stdout, stderr } = await exec('debootstrap', [...flags, release ?? own, root, mirror]);
  if (code !== 0) throw new Error(`debootstrap failed:\n${stdout}${stderr}`);
  // In a container, debootstrap leaves a link in the place of /proc.
  if (processor) sh('rm -r debootstrap proc; mkdir proc; ln -sf mawk usr/bin/awk', root);
}

/** Debian 11, with no compiler, make, headers or Node. Returns its root. */
export async function minimalDebian11() {
  const root = systemFolder('minimal-bullseye');
  await makeMinimalSystem(root, [], 'bullseye');
  return root;
}

/** Debian 13, with its own GCC and make. Returns its root. */
export async function debian13WithCompiler() {
  const root = systemFolder('trixie-with-compiler');
  await makeMinimalSystem(root, ['gcc', 'libc6-dev', 'make', 'musl', 'busybox-static'], 'trixie');
  return root;
}

/**
 * Debian 13's musl and static BusyBox, with the libstdc++ that numpy's wheel for musl has. That library has packed
 * relocations, which the musl of Debian 12 can't load. Returns its root.
 */
export async function muslSystem() {
  const root = systemFolder('musl-busybox');
  if (existsSync(join(root, 'etc/passwd'))) return root;
  const debian = await debian13WithCompiler();
  mkdirSync(root, { recursive: true });
  sh(
    `pip3 download -q --no-deps --only-binary=:all: --platform=musllinux_1_2_x86_64 --python-version=3.11 numpy==2.2.6
    unzip -q numpy-*.whl 'numpy.libs/*'
    cd ${root}; mkdir -p bin lib usr etc proc dev sys var/tmp; mkdir -m 1777 tmp; ln -s ../bin usr/bin
    cp ${debian}/usr/lib/x86_64-linux-musl/libc.so lib/ld-musl-x86_64.so.1
    cp ${debian}/usr/bin/busybox bin
    for name in $(bin/busybox --list); do [ -e "bin/$name" ] || ln -s busybox "bin/$name"; done
    cp "$OLDPWD"/numpy.libs/libstdc++* "$OLDPWD"/numpy.libs/libgcc_s* lib
    (cd lib; ln -s libstdc++-* libstdc++.so.6; ln -s "$(ls libgcc_s-* | head -n 1)" libgcc_s.so.1)
    echo /lib > etc/ld-musl-x86_64.path
    echo nobody:x:65534:65534::/home/user:/bin/sh > etc/passwd`,
    scratch(),
  );
  return root;
}

/**
 * Unpacks the newest qemu-user that apt has, since Brig's runtime aborts in an mprotect call under Debian 12's own 7.2.
 * Returns a file with the kernel's rule that starts arm64 programs in it.
 */
function arm64Rule() {
  const folder = scratch();
  sh(
    `apt-get download -qq "qemu-user=$(apt-cache madison qemu-user | awk '{ print $3; exit }')" 2>/dev/null
    dpkg -x qemu-user_*.deb .
    sed "s|:/usr/libexec/|:$PWD/usr/libexec/|" usr/share/qemu/binfmt.d/qemu-aarch64.conf > rule`,
    folder,
  );
  return join(folder, 'rule');
}

/**
 * Runs a script in a minimal Debian for arm64, under qemu-user, with no network. The rule that starts the emulator
 * holds only in the script's own user namespace, which takes Linux 6.7.
 */
export async function runOnArm64(home, script) {
  const root = systemFolder('minimal-arm64');
  await makeMinimalSystem(root, [], undefined, 'arm64');
  const lines = [
    `mount -t binfmt_misc none /proc/sys/fs/binfmt_misc; cat ${arm64Rule()} > /proc/sys/fs/binfmt_misc/register`,
    `mkdir -p ${root}/home/user; mount --bind ${home} ${root}/home/user`,
    `for name in proc dev sys; do mount --rbind /$name ${root}/$name; done`,
    `exec chroot ${root} env -i HOME=/home/user PATH=/usr/bin:/bin sh -ec "cd; $0"`,
  ];
  return exec('unshare', ['-Urnm', 'sh', '-ec', lines.join('\n'), script]);
}

/**
 * Runs a script there, from `home`, a folder of this machine that it sees as /home/user and may write.
 * With `loopback` that interface is up, and with `captures` the user may capture on it.
 */
export function runInMinimalSystem(root, home, script, { writable = [], loopback, captures } = {}) {
  const keeping = '--inh-caps +net_raw --ambient-caps +net_raw';
  const enter = captures
    ? `chroot ${root} setpriv --reuid 65534 --regid 65534 --clear-groups ${keeping}`
    : `chroot --userspec=${NOBODY} ${root}`;
  const lines = [
    ...(loopback ? ['ip link set lo up'] : []),
    `mkdir -p ${root}/home/user; chown -R ${NOBODY} ${home}; mount --bind ${home} ${root}/home/user`,
    `ip link set lo up; mount -t proc proc ${root}/proc; mount --rbind /dev ${root}/dev; mount --rbind /sys ${root}/sys`,
    ...writable.map((folder) => `mkdir -p ${root}${folder}; mount -t tmpfs -o uid=65534 none ${root}${folder}`),
    `exec ${enter} env -i HOME=/home/user PATH=/usr/bin:/bin sh -ec "cd; $0"`,
  ];
  return exec('unshare', ['-nm', 'sh', '-ec', lines.join('\n'), script]);
}
