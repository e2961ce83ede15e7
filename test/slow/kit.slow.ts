// An administrator's everyday programs go from their names to a minimal Debian 11 with no root, network, compiler or
// Python, and each does real work there. Suricata and tshark take most of an hour of CPU time; BRIG_KIT=git,scapy
// limits it to those named. With BRIG_SLOW_CACHE=FOLDER, the downloads, the builds and the system are kept.
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { WITH_CONDA } from '../support/conda-channel.ts';
import { brig, lacksNamespaces, lacksRoot, lacksTool } from '../support/index.ts';
import { minimalDebian11 } from '../support/minimal-system.ts';
import { CACHE, INSTALL, offlineMachine, succeed } from '../support/trip.ts';

const inTerminal = (keys, command) => `(sleep 3; printf '${keys}') | TERM=xterm script -qec '${command}' /dev/null`;

/** By program: the name to ask for, its work, and what that prints. */
const KIT = {
  git: [
    'conda:git',
    'git init -q r; cd r; git -c user.name=a -c user.email=a@b commit -qm one --allow-empty; git clone -q . ../s; git -C ../s log --format=%s',
    'one',
  ],
  python3: [
    'conda:python',
    `python3 -m venv v; v/bin/python -c 'import ssl, sqlite3; print(sqlite3.connect(":memory:").execute("select 6*7").fetchone())'`,
    '(42,)',
  ],
  vim: ['conda:vim', `echo 'int a;' > a.c; vim -es -c 'filetype detect' -c 'put =&ft' -c wq a.c; cat a.c`, 'int a;\nc'],
  nano: ['conda:nano', `${inTerminal('typed\\030y\\r', 'nano note')} > /dev/null; cat note`, 'typed'],
  htop: ['conda:htop', inTerminal('q', 'htop'), 'Tasks'],
  ripgrep: ['conda:ripgrep', `rg -P -o '^nobody(?=:)' /etc/passwd`, 'nobody'],
  fzf: ['conda:fzf', `printf 'alpha\\nbravo\\n' | fzf -f brv`, 'bravo'],
  sqlite3: [
    'conda:sqlite',
    `sqlite3 a.db 'create table t(a); insert into t values (6), (7); select sum(a) from t'`,
    '13',
  ],
  nginx: [
    'conda:nginx',
    `echo served > index.html
    echo "pid $PWD/pid; events {} http { access_log off; server { listen 127.0.0.1:8080; root $PWD; } }" > n.conf
    timeout 5 nginx -e stderr -c "$PWD/n.conf" -g 'daemon off;' & sleep 3
    bash -c 'exec 3<> /dev/tcp/127.0.0.1/8080; printf "GET / HTTP/1.0\\r\\n\\r\\n" >&3; cat <&3'; wait`,
    'served',
  ],
  lsof: ['conda:lsof', 'exec 7> held; lsof -a -p $$ -d 7', 'held'],
  gnupg: [
    'conda:gnupg',
    `gpg -q --batch --passphrase '' --quick-gen-key a@example.org; echo secret | gpg -q -e -r a@example.org | gpg -q -d; gpgconf --kill all`,
    'secret',
  ],
  sysstat: ['conda:sysstat', 'sar -u -o data 1 1 > /dev/null; sadf -d data', '%idle'],
  nmap: [
    'nmap',
    'timeout 20 ncat -lk 127.0.0.1 8022 -c "echo SSH-2.0-OpenSSH_9.9" & sleep 2; nmap -sV --script banner -p 8022 127.0.0.1; kill $!',
    'OpenSSH 9.9',
  ],
  iftop: [
    'debian:iftop',
    `bash -c 'for n in {1..200}; do echo > /dev/udp/127.0.0.1/9; sleep 0.1; done' &
    timeout -s KILL 20 iftop -t -s 2 -n -i lo; kill $!`,
    '127.0.0.1',
    { captures: true },
  ],
  logrotate: [
    'debian:logrotate',
    `echo old > log; echo "$PWD/log { \n rotate 1 \n compress \n }" > conf; logrotate -f -s state conf; zcat log.1.gz`,
    'old',
  ],
  scapy: ['pypi:scapy', `echo 'print(len(rdpcap("../trace.pcap")) > 10, IP(raw(IP(ttl=7))).ttl)' | scapy -H`, 'True 7'],
  'ansible-core': [
    'pypi:ansible-core',
    `LC_ALL=C.UTF-8 ANSIBLE_REMOTE_TMP=$PWD ansible localhost -m copy -a 'content=copied dest=out' > /dev/null; cat out`,
    'copied',
  ],
  hexyl: ['cargo:hexyl', 'printf AB | hexyl --color never', '41 42'],
  suricata: [
    'suricata',
    `echo 'alert dns any any -> any any (msg:"seen"; sid:1;)' > rules; suricata -r ../trace.pcap -S rules -l . > /dev/null; head -n 1 fast.log`,
    'seen',
  ],
  tshark: ['tshark', 'tshark -r ../trace.pcap -Y http.request -T fields -e http.request.method', 'GET'],
};

const chosen = Object.entries(KIT).filter(([program]) => process.env.BRIG_KIT?.split(',').includes(program) ?? true);

describe.skipIf(lacksRoot() || lacksNamespaces() || ['debootstrap', 'micromamba', 'pip3', 'cargo'].some(lacksTool))(
  'the kit',
  () => {
    let machine: ReturnType<typeof offlineMachine>;
    beforeAll(async () => {
      machine = offlineMachine(await minimalDebian11());
      const flags = ['--download-only', '--for', await machine.gather(), '--prebuilt', '--no-sources', ...CACHE];
      const output = ['--sources', 'conda,debian,file,pypi', '-o', join(machine.home, 'bundle.tar')];
      await succeed(brig(['configure', ...chosen.map(([, [name]]) => name), ...flags, ...output], { env: WITH_CONDA }));
      await machine.run(
        `! command -v cc && ! command -v python3 || exit 1\n${INSTALL}; lab/bin/brig traces make --size 1M -o trace.pcap`,
      );
    }, 14_400_000);

    test.each(chosen)('%s does its work', async (program, [, script, expected, { captures } = {}]) => {
      const steps = `PATH=$PWD/lab/bin:$PWD/lab/sbin:$PATH; mkdir ${program}; cd ${program}\n${script}`;
      expect(await machine.run(steps, { loopback: true, captures })).toContain(expected);
    });

    test('and changes none of the installed files', () => machine.run('lab/bin/brig prefix verify'));
  },
);
