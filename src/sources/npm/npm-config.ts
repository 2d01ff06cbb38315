import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { parse } from 'ini';
import { decodeText } from '../../state/decode-text.js';
import { lstatIfPresent, readIfPresent } from '../../support/files.js';
import { isWindows } from '../../support/system/platform.js';

/*
 * npm's settings, from the places that npm reads. registry-auth-token can find them too, but only from the process's
 * own folder, and it drops a whole file for one unset variable, which would send a private name to the public registry.
 */

export type NpmConfig = Record<string, string>;

/** `${NAME}` stays as it is where the variable is unset, and `${NAME?}` becomes empty. */
function withVariables(text: string): string {
  return text.replace(
    /(?<!\\)\$\{([^${}?]+)(\?)?\}/g,
    (whole, name, optional) => process.env[name] ?? (optional ? '' : whole),
  );
}

function fromFile(file: string | undefined): NpmConfig {
  const path = file && resolve(file.replace(/^~(?=[/\\])/, homedir));
  const bytes = path ? readIfPresent(path) : undefined;
  const entries = Object.entries(bytes ? parse(decodeText(bytes).text) : {});
  return Object.fromEntries(
    entries.flatMap(([key, value]) => (typeof value === 'string' ? [[withVariables(key), withVariables(value)]] : [])),
  );
}

function fromEnvironment(): NpmConfig {
  const entries = Object.entries(process.env).flatMap(([variable, value]) => {
    const key = /^npm_config_(.+)/i.exec(variable)?.[1];
    if (!key || !value) return [];
    return [[key.startsWith('//') ? key : key.toLowerCase().replace(/(?!^)_/g, '-'), withVariables(value)]];
  });
  return Object.fromEntries(entries);
}

/** The nearest .npmrc, from the manifest's folder up to the top of the repository. */
function projectFile(folder: string, root: string): string | undefined {
  const file = join(folder, '.npmrc');
  if (lstatIfPresent(file)) return file;
  return resolve(folder) === resolve(root) || dirname(folder) === folder
    ? undefined
    : projectFile(dirname(folder), root);
}

function installPrefix(): string {
  const folder = dirname(process.execPath);
  return process.env.PREFIX || (isWindows ? folder : dirname(folder));
}

export function readNpmConfig(folder: string, root: string): NpmConfig {
  const environment = fromEnvironment();
  const user = fromFile(environment.userconfig ?? join(homedir(), '.npmrc'));
  const { globalconfig, prefix = installPrefix() } = { ...user, ...environment };
  const global = fromFile(globalconfig ?? join(prefix, 'etc', 'npmrc'));
  return { ...global, ...user, ...fromFile(projectFile(folder, root)), ...environment };
}

/** `undefined` stands for npm's own registry. */
export function configuredRegistry(config: NpmConfig, name: string): string | undefined {
  const scope = /^@[^/]+/.exec(name)?.[0];
  return (scope && config[`${scope}:registry`]) || config.registry || undefined;
}
