// A real OpenSearch node on loopback, with its security plugin, made from the jars that Maven serves.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { vi } from 'vitest';
import { scratch, sh } from './index.ts';
import { privateAuthority } from './servers.ts';
import { freePort } from './sshd.ts';

const VERSION = '2.19.1';
const ARTIFACTS = [
  `org.opensearch:opensearch:${VERSION}`,
  `org.opensearch.plugin:transport-netty4-client:${VERSION}`,
  'org.apache.logging.log4j:log4j-core:2.21.0',
];

const SECURITY_PLUGIN = `org.opensearch.plugin:opensearch-security:${VERSION}.0:zip`;
export const PASSWORD = 'a password for tests';

// The jars have no launcher that works outside a full installation.
const LAUNCHER = `
import java.util.*;
import org.opensearch.common.settings.Settings;
import org.opensearch.env.Environment;
import org.opensearch.node.*;
import org.opensearch.plugins.*;

public class Launcher extends Node {
  Launcher(Environment environment) {
    super(environment, List.of(org.opensearch.transport.Netty4Plugin.class, org.opensearch.security.OpenSearchSecurityPlugin.class), true);
  }

  public static void main(String[] arguments) throws Exception {
    Settings.Builder settings = Settings.builder();
    for (String argument : arguments) settings.put(argument.split("=", 2)[0], argument.split("=", 2)[1]);
    new Launcher(InternalSettingsPreparer.prepareEnvironment(settings.build(), Map.of(), null, () -> "node")).start();
    // Ends with the test, even if that is killed.
    System.in.read();
    Runtime.getRuntime().halt(0);
  }
}`;

function jars() {
  const folder = join(process.env.BRIG_SLOW_CACHE ?? scratch(), `opensearch-${VERSION}`);
  if (existsSync(join(folder, 'Launcher.class'))) return folder;
  mkdirSync(folder, { recursive: true });
  const dependencies = ARTIFACTS.map((name) => name.split(':')).map(
    ([group, artifact, version]) =>
      `<dependency><groupId>${group}</groupId><artifactId>${artifact}</artifactId><version>${version}</version></dependency>`,
  );
  writeFileSync(
    join(folder, 'pom.xml'),
    `<project><modelVersion>4.0.0</modelVersion><groupId>brig</groupId><artifactId>node</artifactId><version>1</version>
     <dependencies>${dependencies.join('')}</dependencies></project>`,
  );
  writeFileSync(join(folder, 'Launcher.java'), LAUNCHER);
  sh(
    `mvn -q -B dependency:copy-dependencies -DoutputDirectory=lib
     mvn -q -B dependency:copy -Dartifact=${SECURITY_PLUGIN} -DoutputDirectory=.
     unzip -qo opensearch-security-*.zip '*.jar' -d lib
     java -cp 'lib/*' org.opensearch.security.tools.Hasher -p '${PASSWORD}' 2>/dev/null | tail -n 1 > hash
     javac -proc:none -cp 'lib/*' Launcher.java`,
    folder,
  );
  return folder;
}

/** The security plugin's files, with a user for each role. JSON is valid YAML. */
function securityFiles(roles, hash) {
  const each = (make) => Object.fromEntries(Object.keys(roles).map((name) => [name, make(name)]));
  const basic = {
    http_enabled: true,
    order: 0,
    http_authenticator: { type: 'basic', challenge: true },
    authentication_backend: { type: 'intern' },
  };
  const files = {
    config: { config: { dynamic: { authc: { basic } } } },
    internal_users: each(() => ({ hash })),
    roles,
    roles_mapping: each((name) => ({ users: [name] })),
    ...{ action_groups: {}, tenants: {}, nodes_dn: {}, whitelist: {}, allowlist: {} },
  };
  return Object.fromEntries(
    Object.entries(files).map(([name, content]) => [
      `config/opensearch-security/${name}.yml`,
      JSON.stringify({ _meta: { type: name.replace('_', ''), config_version: 2 }, ...content }),
    ]),
  );
}

export function role(cluster, index) {
  return { cluster_permissions: cluster, index_permissions: [{ index_patterns: ['*'], allowed_actions: index }] };
}

/** Each of `roles` is also a user, with PASSWORD. `call` makes a request as a user who may do anything. */
export async function startOpenSearch(roles) {
  const [folder, port] = [jars(), await freePort()];
  const { caFile, key, cert } = privateAuthority();
  const home = scratch({
    ...{ 'config/key.pem': key, 'config/cert.pem': cert, 'config/ca.pem': readFileSync(caFile) },
    ...securityFiles({ ...roles, everything: role(['*'], ['*']) }, readFileSync(join(folder, 'hash'), 'utf8').trim()),
  });
  const settings = {
    'path.home': home,
    'plugins.security.allow_default_init_securityindex': true,
    'plugins.security.ssl.transport.pemkey_filepath': 'key.pem',
    'plugins.security.ssl.transport.pemcert_filepath': 'cert.pem',
    'plugins.security.ssl.transport.pemtrustedcas_filepath': 'ca.pem',
    'network.host': '127.0.0.1',
    'http.port': port,
    'transport.port': await freePort(),
    'discovery.type': 'single-node',
    'cluster.routing.allocation.disk.threshold_enabled': false,
  };
  const options = ['-Xmx1g', '-XX:TieredStopAtLevel=1', '-cp', `${folder}:${folder}/lib/*`];
  const args = [...options, 'Launcher', ...Object.entries(settings).map((pair) => pair.join('='))];
  const node = spawn('java', args, { stdio: 'pipe' });
  let log = '';
  const keep = (chunk) => {
    log = (log + chunk).slice(-20_000);
  };
  for (const stream of [node.stdout, node.stderr]) stream.on('data', keep);
  const url = `http://127.0.0.1:${port}`;
  const call = async (method, path, body, type = 'application/json') => {
    const headers = { authorization: `Basic ${btoa(`everything:${PASSWORD}`)}`, 'content-type': type };
    const response = await fetch(url + path, {
      method,
      headers,
      body: typeof body === 'object' ? JSON.stringify(body) : body,
    });
    return { ...(await response.json().catch(() => ({}))), httpStatus: response.status };
  };
  const isUp = async () => {
    if (node.exitCode !== null) throw new Error(`OpenSearch did not start: ${log}`);
    return (await call('GET', '/_cluster/health').catch(() => undefined))?.httpStatus === 200;
  };
  await vi.waitUntil(isUp, { timeout: 240_000, interval: 250 });
  const stop = async () => {
    if (node.kill('SIGKILL')) await once(node, 'exit');
  };
  return { url, call, stop };
}
