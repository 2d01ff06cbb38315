import { existsSync } from 'node:fs';
import { devNull, homedir } from 'node:os';
import { delimiter, join } from 'node:path';
import { decodeText } from '../../state/decode-text.js';
import { readIfPresent } from '../../support/files.js';
import { isMac, isWindows } from '../../support/system/platform.js';

/* The indexes that pip would ask: "Configuration" in pip's manual. */

const PUBLIC_INDEX = 'https://pypi.org/simple/';
/** A later section overrides an earlier one, whichever file it is in. */
const SECTIONS = ['global', 'download', 'install'];

/** Python's form of INI, as "section.key" to value. A line that is indented further than its key continues the value. */
export function parsePipConfig(text: string): Map<string, string> {
  const settings = new Map<string, string>();
  let section = '';
  let last: { key: string; indent: number } | undefined;
  for (const line of text.split(/\r\n?|\n/).filter((each) => !/^\s*([#;]|$)/.test(each))) {
    const indent = line.search(/\S/);
    const heading = /^\s*\[(.+)\]/.exec(line)?.[1];
    const [, name, value = ''] = /^([^=:]+)[=:](.*)/.exec(line) ?? [];
    if (last && indent > last.indent) settings.set(last.key, `${settings.get(last.key)}\n${line.trim()}`);
    else if (heading) {
      section = heading;
      last = undefined;
    } else if (name) {
      last = { key: `${section}.${name.trim().toLowerCase().replaceAll('_', '-').replace(/^--/, '')}`, indent };
      settings.set(last.key, value.trim());
    }
  }
  return settings;
}

function configFolders(): { system: string[]; user: string[] } {
  const { ALLUSERSPROFILE = 'C:\\ProgramData', APPDATA = homedir(), XDG_CONFIG_DIRS, XDG_CONFIG_HOME } = process.env;
  if (isWindows)
    return { system: [join(ALLUSERSPROFILE, 'pip')], user: [join(homedir(), 'pip'), join(APPDATA, 'pip')] };
  const legacy = join(homedir(), '.pip');
  const usual = join(XDG_CONFIG_HOME || join(homedir(), '.config'), 'pip');
  if (isMac) {
    const own = join(homedir(), 'Library/Application Support/pip');
    return { system: ['/Library/Application Support/pip'], user: [legacy, existsSync(own) ? own : usual] };
  }
  const shared = (XDG_CONFIG_DIRS || '/etc/xdg').split(delimiter).map((folder) => join(folder, 'pip'));
  return { system: [...shared, '/etc'], user: [legacy, usual] };
}

/** A later file overrides an earlier one. */
function configFiles(): string[] {
  const { PIP_CONFIG_FILE: named, VIRTUAL_ENV, CONDA_PREFIX } = process.env;
  if (named === devNull || named?.toLowerCase() === 'nul') return [];
  const { system, user } = configFolders();
  const environment = VIRTUAL_ENV || CONDA_PREFIX;
  const folders = [...system, ...(named && existsSync(named) ? [] : user), ...(environment ? [environment] : [])];
  const files = folders.map((folder) => join(folder, isWindows ? 'pip.ini' : 'pip.conf'));
  return named ? [...files, named] : files;
}

/** `index-url`, and then each `extra-index-url`, as they are written. */
export function readIndexes(): string[] {
  const settings = new Map(
    configFiles().flatMap((file) => [...parsePipConfig(decodeText(readIfPresent(file) ?? Buffer.alloc(0)).text)]),
  );
  const setting = (key: string, variable: string) =>
    [...SECTIONS.map((section) => settings.get(`${section}.${key}`)), process.env[variable]].findLast(Boolean)?.trim();
  const extra = setting('extra-index-url', 'PIP_EXTRA_INDEX_URL')?.split(/\s+/) ?? [];
  return [...new Set([setting('index-url', 'PIP_INDEX_URL') ?? PUBLIC_INDEX, ...extra])].filter(Boolean);
}
