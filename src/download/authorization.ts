import { unescape as percentDecoded } from 'node:querystring';
import type { Login } from '../git/remote/questions.js';
import { loginInNetrc } from './netrc.js';

/** A server that the user has set up, with its own kind of login. Its pages may name files on other servers. */
export interface Access {
  origin: string;
  /** The Authorization header for one address. It is asked anew for each redirect. */
  authorizationFor(target: URL): string | undefined;
  /** Where a login for it is set. */
  loginHint: string;
}

export function basicAuthorization({ username, password }: Login): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
}

/** The Authorization header for a login that is written in an address. */
export function authorizationIn({ username, password }: URL): string | undefined {
  if (!username && !password) return undefined;
  return basicAuthorization({ username: percentDecoded(username), password: percentDecoded(password) });
}

/**
 * The Authorization headers to try at one address of a download, the likeliest first. As in curl, a login from .netrc
 * goes with the first request, since many servers redirect an anonymous request to their sign-in page.
 */
export function authorizationsFor(
  target: URL,
  { url, access }: { url: string; access?: Access },
  netrc: string,
): [likeliest: string | undefined, other?: string] {
  const first = new URL(url);
  const named = target.origin === first.origin ? first : undefined;
  const isNamed = target.origin === (access ?? first).origin;
  // An address may name the user alone, and leave the password to .netrc.
  const username = named?.username && !named.password ? percentDecoded(named.username) : undefined;
  const login = loginInNetrc(netrc, target.hostname, { isNamed, username });
  const written = named && !(username && login) ? authorizationIn(named) : undefined;
  const given = written ?? access?.authorizationFor(target);
  const stored = login && basicAuthorization(login);
  // .netrc names no ports. A redirect to another port may lead to someone else's server, which has to ask first.
  const isOtherPort = !isNamed && target.hostname === first.hostname && target.port !== first.port;
  return given || isOtherPort ? [given, stored] : [stored];
}
