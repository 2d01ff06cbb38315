import type { Runtime } from '../../support/runtime.js';
import { type ConfigEntry, configValue, type Host } from '../host/host.js';
import { git, type Repo, runGit, withEnv, withEnvConfig } from '../plumbing/run-git.js';
import type { Logins } from './logins.js';
import { withoutSshAskpass } from './ssh.js';

/* Turning git's questions for a login on and off. */

export interface Login {
  username: string;
  password: string;
}

interface Context {
  host: Host;
  runtime: Runtime;
  logins: Logins;
}

const NO_TERMINAL = { GIT_TERMINAL_PROMPT: '0', GCM_INTERACTIVE: 'never' };

/** Whether git has a program to ask with, as an editor's terminal or a CI job may set. */
export function hasAskpass(env: NodeJS.ProcessEnv, settings: ConfigEntry[]): boolean {
  return Boolean(env.GIT_ASKPASS ?? configValue(settings, 'core.askpass') ?? env.SSH_ASKPASS);
}

function remembering(repo: Repo, logins: Logins): Repo {
  return withEnvConfig(repo, [{ key: 'credential.helper', value: logins.credentialHelper }]);
}

/** Credential helpers still answer, and so does the memory of this run. An empty GIT_ASKPASS overrides the other two. */
export function withoutQuestions(repo: Repo, { logins }: Context): Repo {
  const env = { ...NO_TERMINAL, GIT_ASKPASS: '', ...withoutSshAskpass(repo.env) };
  return withEnv(logins.hasMemory ? remembering(repo, logins) : repo, env);
}

export function withQuestions(repo: Repo, { logins, runtime }: Context): Repo {
  return withEnv(remembering(repo, logins), runtime.interactive ? {} : NO_TERMINAL);
}

function loginIn(answer: string): Login | undefined {
  const [username, password] = ['username', 'password'].map((key) => new RegExp(`^${key}=(.*)`, 'm').exec(answer)?.[1]);
  return username === undefined || password === undefined ? undefined : { username, password };
}

/** A login for a download: what git's credential helpers hold, or else what its askpass program says, once for a server. */
export async function loginFromGit(context: Context, { origin, pathname }: URL): Promise<Login | undefined> {
  const { host, runtime, logins } = context;
  const fill = (repo: Repo) =>
    git(repo, ['credential', 'fill'], { input: `url=${origin}${pathname}\n\n`, accept: [1, 128] });
  const stored = loginIn(await fill(withoutQuestions(host, context)));
  if (stored || !hasAskpass(host.env, await host.settings())) return stored;
  return logins.once(origin, async () => {
    const answer = await runtime.reporter.yieldTerminal(() => fill(withEnv(withQuestions(host, context), NO_TERMINAL)));
    const login = loginIn(answer);
    // Git remotes on the same server can use it too.
    if (login) await runGit(host, [...logins.passwordCache, 'store'], { input: `${answer}\n`, accept: [1, 128] });
    return login;
  });
}
