// The Dockerfile, built by buildah on a base that debootstrap makes, so that no image registry is needed.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { exec, lacksRoot, lacksTool, ROOT, scratch, sh } from '../support/index.ts';
import { makeMinimalSystem } from '../support/minimal-system.ts';

test.skipIf(lacksRoot() || ['debootstrap', 'buildah', 'runc'].some(lacksTool))(
  'the image has tcpdump and Brig, and no Node',
  async () => {
    const folder = scratch();
    const root = join(process.env.BRIG_SLOW_CACHE ?? folder, 'minimal-system');
    await makeMinimalSystem(root);
    const buildah = `buildah --root ${folder}/images --runroot ${folder}/run --storage-driver vfs`;
    // The base trusts this machine's private authorities, and uses its npm registry and its rule for old apt lists.
    sh(`base=$(${buildah} from scratch)
      ${buildah} add $base ${root} /
      [ ! -d /usr/local/share/ca-certificates ] || ${buildah} add $base /usr/local/share/ca-certificates /usr/local/share/ca-certificates
      apt-config dump Acquire::Check-Valid-Until > ${folder}/99expiry
      ${buildah} add $base ${folder}/99expiry /etc/apt/apt.conf.d/
      ${buildah} config --env NODE_EXTRA_CA_CERTS=/etc/ssl/certs/ca-certificates.crt --env npm_config_registry="$(npm config get registry)" \\
        --env PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin $base
      ${buildah} commit --rm $base base`);
    // Debian 12's buildah knows --network only for a whole build, and not after RUN, so each stage is built apart.
    const script = `for stage in tools networked; do
        ${buildah} build --network=host --build-arg BASE=localhost/base --build-arg CONFIGURE_ARGS='--sources debian,file' --target $stage --tag $stage . >&2
      done
      grep -q '^RUN --network=none ' Dockerfile
      sed -n '/^FROM tools$/,$ { s/^RUN --network=none/RUN/; p }' Dockerfile > ${folder}/last-stage
      ${buildah} build --network=none --pull-never --file ${folder}/last-stage --tag brig . >&2
      ${buildah} run --network=none "$(${buildah} from --pull-never localhost/brig)" -- sh -ec '! command -v node || exit 1; id -un; tcpdump --version; brig prefix verify'`;
    // Unlike crun, runc also works on a machine that has both versions of cgroups.
    const { code, stdout, stderr } = await exec('env', ['BUILDAH_RUNTIME=runc', 'sh', '-ec', script], { cwd: ROOT });
    expect(code, stderr.slice(-4000)).toBe(0);
    expect(stdout).toMatch(/^brig\ntcpdump version 4\.[\d.]+\n/);
  },
  3_600_000,
);
