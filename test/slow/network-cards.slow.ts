// Boots Debian's kernel in QEMU, with emulated network cards that are connected to nothing, and compares gather with
// ethtool there. veth devices have no rings, coalescing or PCI slot, and the tests' own kernel may lack bonds and VLANs.
import { expect, test } from 'vitest';
import { captureFindings } from '../../src/inventory/capture/findings.ts';
import { parseEthtool } from '../../src/inventory/parsers/capture.ts';
import { BIN, exec, lacks, lacksTool, scratch, sh } from '../support/index.ts';

const MODULES = 'dummy tls bonding llc stp garp mrp 8021q e1000e vmxnet3';

const INIT = `#!/bin/busybox sh
/bin/busybox --install -s /bin; mount -t proc none /proc; mount -t sysfs none /sys; mount -t devtmpfs none /dev
for module in ${MODULES}; do insmod /modules/$module.ko*; done
/ip -batch - <<END
link add d0 type dummy
link add b0 type bond
link set eth0 master b0
link set b0 up
link add link b0 name b0.7 type vlan id 7
link set b0.7 up promisc on
link set eth1 up
END
/ethtool -G eth0 rx 512 tx 1024; /ethtool -C eth0 rx-usecs 40; /ethtool -K d0 gro off
for irq in $(ls /sys/class/net/eth0/device/msi_irqs); do echo 1 >/proc/irq/$irq/smp_affinity_list; done
echo @@; /gather --full --only capture,numa --timeout 300; echo @@
for name in eth0 eth1 d0 b0 b0.7; do
  echo "Driver for $name:"; for option in -i -g -l -k -c; do /ethtool $option $name 2>/dev/null; done
done
echo @@; poweroff -f
`;

const MAKE_INITRD = `
apt-get -qq download $(apt-cache depends linux-image-amd64 | awk '/Depends: linux-image/ { print $2 }')
dpkg-deb -x linux-image*.deb kernel; cp kernel/boot/vmlinuz* vmlinuz
mkdir root/bin root/proc root/sys root/dev root/modules; chmod +x root/init
cp $(command -v busybox) root/bin; cp ${BIN}/gather $(command -v ip) $(command -v ethtool) root
cp -L --parents $(ldd root/gather root/ip root/ethtool root/bin/busybox | grep -o '/lib[^ ]*' | sort -u) root
for module in ${MODULES}; do cp $(find kernel -name "$module.ko*") root/modules; done
(cd root; find . | busybox cpio -o -H newc) >initrd`;

/** Two NUMA nodes of one CPU each, with the first card on node 0. */
const MACHINE = `-accel tcg -machine q35 -cpu max -m 1024 -smp 2,sockets=2 -nodefaults -display none -serial file:console -no-reboot
  -object memory-backend-ram,id=m0,size=512M -numa node,cpus=0,memdev=m0
  -object memory-backend-ram,id=m1,size=512M -numa node,cpus=1,memdev=m1
  -device pxb-pcie,id=node0,bus_nr=8,numa_node=0 -device pcie-root-port,id=slot1,bus=node0,chassis=1
  -device e1000e,bus=slot1,romfile= -device vmxnet3,bus=pcie.0,romfile= -kernel vmlinuz -initrd initrd`;

const TOOLS = ['qemu-system-x86_64', 'apt-get', 'busybox', 'ethtool', 'ip'];

test.skipIf(lacks('an x86-64 processor', process.arch === 'x64') || TOOLS.some(lacksTool))(
  'the capture settings of real drivers are those that ethtool prints',
  async () => {
    const cwd = scratch({ 'root/init': INIT });
    sh(MAKE_INITRD, cwd);
    const boot = ['-append', 'console=ttyS0 loglevel=0 panic=-1 isolcpus=1'];
    const { code, stderr } = await exec('qemu-system-x86_64', [...MACHINE.split(/\s+/), ...boot], { cwd });
    expect(code, stderr).toBe(0);
    const output = sh('cat console', cwd);
    const [, json, printed] = output.replaceAll('\r', '').split('@@\n');
    expect(printed, output).toContain('Features for d0');
    const host = JSON.parse(json);
    const found = Object.fromEntries(host.capture.interfaces.map((entry) => [entry.name, entry]));
    for (const [name, settings] of parseEthtool(printed))
      expect(found[name]).toMatchObject(JSON.parse(JSON.stringify(settings)));
    expect(found).toMatchObject({
      eth0: {
        rx_ring: 512,
        tx_ring: 1024,
        coalescing: { rx_usecs: 40 },
        member_of: 'bond',
        link_width: 1,
        numa_node: 0,
      },
      d0: { driver: 'dummy', offloads_off: expect.arrayContaining(['gro']) },
      'b0.7': { vlan_id: 7, parent_index: found.b0.index, promiscuous: true },
    });
    expect(host.capture.isolated_cpus).toBe('1');
    const ofCard = captureFindings(host).filter(({ subject }) => subject === 'eth0');
    expect(ofCard.map(({ id }) => id)).toEqual(['merging-offloads', 'small-ring', 'remote-interrupts']);
  },
  900_000,
);
