import { inventoryOf } from './fleet.ts';

const DAY = 86_400;
/** The days from `inventoryOf`'s first to the day before yesterday, so that no sensor is silent. */
const RECENT = Math.floor((Date.now() - Date.UTC(2024, 0, 1)) / 1000 / DAY) - 2;

/** A healthy sensor's inventory on one of three nights, after `change` has edited it. */
export function sensorOf(name, night, change = () => {}) {
  const packets = (night + 1) * 1e6;
  const inventory = inventoryOf(name, {
    day: RECENT + night,
    system: { os_id: 'debian', platform: 'Linux', uptime: (night + 1) * DAY },
    identity: { boot: `boot-${name}` },
    interfaces: [{ name: 'eth1' }],
    capture: {
      interfaces: [
        {
          ...{ index: 3, name: 'eth1', physical: true, up: true, carrier: true, promiscuous: true },
          counters: { rx_packets: packets, rx_dropped: 0, rx_missed: 0 },
        },
      ],
    },
    capture_processes: [
      {
        ...{ interfaces: ['eth1'], engine: 'suricata', process: 'Suricata-Main', pid: 700 },
        started_by: 'unit suricata.service',
        statistics: { state: 'known', packets, dropped: 0, since: '2024-01-01T00:00:00Z' },
      },
      { interfaces: ['eth0'], process: 'dhclient', pid: 90 },
    ],
    rule_files: [
      { path: '/rules/all.rules', in_use: true, sha256: 'b', modified_at: '2024-03-01T00:00:00Z', age: night },
    ],
    partitions: [
      { device: '/dev/sda1', mountpoint: '/data', fstype: 'ext4', size: 100e9, used: 50e9, available: 45e9 },
      { device: '/dev/loop0', mountpoint: '/media/cd', fstype: 'squashfs', size: 1e9, used: 1e9, available: 0 },
    ],
  });
  change(inventory, night);
  return inventory;
}
