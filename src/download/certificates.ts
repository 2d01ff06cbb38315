import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { rootCertificates, type SecureContextOptions } from 'node:tls';
import type { ConfigEntry } from '../git/host/host.js';
import { configFlag, configValue } from '../git/host/host.js';
import { absoluteRemote } from '../git/remote/remote-url.js';

/** Where systems keep the authorities that curl trusts. Node has a list of its own. */
const SYSTEM_BUNDLES = ['/etc/ssl/certs/ca-certificates.crt', '/etc/pki/tls/certs/ca-bundle.crt', '/etc/ssl/cert.pem'];
const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

export type TlsOptions = SecureContextOptions & { rejectUnauthorized: boolean };

function isFile(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
}

/**
 * The trusted authorities and the client certificate, from git's `http.*` settings and the variables of git, curl and
 * OpenSSL.
 */
export function tlsOptionsOf(settings: ConfigEntry[], root: string): TlsOptions {
  const { env } = process;
  const setting = (variable: string, key: string) => {
    const path = env[variable] || configValue(settings, `http.${key}`);
    return path && absoluteRemote(path, root);
  };
  const folders = [setting('GIT_SSL_CAPATH', 'sslcapath'), ...(env.SSL_CERT_DIR?.split(delimiter) ?? [])];
  const files = [
    setting('GIT_SSL_CAINFO', 'sslcainfo'),
    env.CURL_CA_BUNDLE,
    env.SSL_CERT_FILE,
    env.NODE_EXTRA_CA_CERTS,
    SYSTEM_BUNDLES.find(isFile),
    ...folders.flatMap((folder) =>
      folder && existsSync(folder) ? readdirSync(folder).map((name) => join(folder, name)) : [],
    ),
  ];
  const found = files.flatMap((file) =>
    file && isFile(file) ? (readFileSync(file, 'latin1').match(CERTIFICATE) ?? []) : [],
  );
  const cert = setting('GIT_SSL_CERT', 'sslcert');
  const isOff = configValue(settings, 'http.sslverify') !== undefined && !configFlag(settings, 'http.sslverify');
  return {
    ca: [...new Set([...rootCertificates, ...found])],
    rejectUnauthorized: !isOff && env.GIT_SSL_NO_VERIFY === undefined,
    ...(cert && { cert: readFileSync(cert), key: readFileSync(setting('GIT_SSL_KEY', 'sslkey') || cert) }),
  };
}
