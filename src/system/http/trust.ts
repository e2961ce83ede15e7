// The certificate authorities to trust. Node and Bun know only their own lists, and not the system's.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import tls, { createSecureContext, rootCertificates, type SecureContext } from 'node:tls';
import { BrigError } from '../errors.ts';
import { statOf } from '../files.ts';
import { readText } from '../text.ts';

/** Debian and Alpine; Red Hat; SUSE; macOS and FreeBSD; FreeBSD's ports. */
const SYSTEM_BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
  '/usr/local/share/certs/ca-root-nss.crt',
];
/** FreeBSD's base system has only this folder, which certctl fills. */
const SYSTEM_FOLDERS = process.platform === 'freebsd' ? ['/etc/ssl/certs'] : [];
const FILE_VARIABLES = ['SSL_CERT_FILE', 'NODE_EXTRA_CA_CERTS', 'CURL_CA_BUNDLE', 'REQUESTS_CA_BUNDLE'];
const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

/** Whether the environment names any authority of its own. */
export function namesAuthorities(): boolean {
  return [...FILE_VARIABLES, 'SSL_CERT_DIR'].some((name) => process.env[name]);
}

/** The runtime's authorities, the system's, those that the environment names and those in `caFile`, as PEM. */
export function trustedAuthorities(caFile?: string): string[] {
  const folders = [...SYSTEM_FOLDERS, ...(process.env.SSL_CERT_DIR ?? '').split(':')].filter((folder) =>
    statOf(folder)?.isDirectory(),
  );
  const files = [
    ...SYSTEM_BUNDLES,
    ...FILE_VARIABLES.flatMap((name) => process.env[name] || []),
    ...folders.flatMap((folder) => readdirSync(folder).map((name) => join(folder, name))),
  ];
  return [
    ...new Set([
      ...(caFile ? requiredFrom(caFile) : []),
      ...files.flatMap(optionalFrom),
      ...fromKeychain(),
      ...rootCertificates,
    ]),
  ];
}

/** What a Mac's keychains trust, which its file lacks. Bun can ask for that list, and Node from 22.15 on. */
function fromKeychain(): string[] {
  const { getCACertificates } = tls as { getCACertificates?: (type: 'system') => string[] };
  return process.platform === 'darwin' ? (getCACertificates?.('system') ?? []) : [];
}

const secureContexts = new Map<string | undefined, SecureContext>();

/** A TLS context that trusts those authorities. It is cached, because parsing them is slow. */
export function secureContextFor(caFile: string | undefined): SecureContext {
  const context = secureContexts.get(caFile) ?? createSecureContext({ ca: trustedAuthorities(caFile) });
  secureContexts.set(caFile, context);
  return context;
}

function requiredFrom(file: string): string[] {
  const certificates = readText(file).match(CERTIFICATE);
  if (certificates) return certificates;
  throw new BrigError('USAGE', `${file}: holds no certificate`, 'Name a PEM file, with a BEGIN CERTIFICATE line.');
}

function optionalFrom(file: string): string[] {
  try {
    return readFileSync(file, 'latin1').match(CERTIFICATE) ?? [];
  } catch {
    return [];
  }
}
