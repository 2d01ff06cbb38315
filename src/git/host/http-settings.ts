import { git, withEnv } from '../plumbing/run-git.js';
import type { ConfigEntry, Host } from './host.js';
import { readConfig } from './host.js';

export interface Login {
  username: string;
  password: string;
}

/** Git's `http.*` settings as they apply to one address. */
export async function httpSettingsFor(host: Host, { origin, pathname }: URL): Promise<ConfigEntry[]> {
  const all = (await host.settings()).filter(({ key }) => key.startsWith('http.'));
  const isScoped = all.some(({ key }) => key.split('.').length > 2);
  return isScoped ? readConfig(host, ['--get-urlmatch', 'http', origin + pathname]) : all;
}

/** What git's credential helpers hold for an address. Nobody is prompted. */
export async function storedLogin(host: Host, { origin, pathname }: URL): Promise<Login | undefined> {
  const quiet = withEnv(host, { GIT_TERMINAL_PROMPT: '0', GCM_INTERACTIVE: 'never' });
  const answer = await git(quiet, ['credential', 'fill'], { input: `url=${origin}${pathname}\n\n`, accept: [1, 128] });
  const [username, password] = ['username', 'password'].map((key) => new RegExp(`^${key}=(.*)`, 'm').exec(answer)?.[1]);
  return username === undefined || password === undefined ? undefined : { username, password };
}
