import authToken from 'registry-auth-token';
import registryUrl from 'registry-auth-token/registry-url.js';
import { type Access, authorizationIn } from '../../download/authorization.js';
import { codeOf } from '../../support/errors.js';
import { asFolder, badServer, fileAddress, notAnIndex, readPage, unknownName } from '../registry/read-page.js';
import type { Catalogue, CatalogueRequest } from '../registry/registry.js';
import type { SourceContext } from '../source.js';
import { configuredRegistry, type NpmConfig, readNpmConfig } from './npm-config.js';
import { parseNpmPage } from './npm-page.js';

const SHORT_PAGE = 'application/vnd.npm.install-v1+json; q=1.0, application/json; q=0.8, */*';
const FULL_PAGE = 'application/json';
const PUBLIC_REGISTRY = registryUrl(undefined, {});
/** What is left in a setting whose variable is not set. */
const UNSET = /\$\{(\w+)\}/;
const WHERE_IT_IS_SET = 'Check "registry" in .npmrc, and npm_config_registry.';

/** The header for the login that is set for an address, or for a folder above it. */
function tokenFor(target: URL, config: NpmConfig): string | undefined {
  // A login that names no server would be sent to every one.
  const npmrc = Object.fromEntries(
    Object.entries(config).filter(([key, value]) => key.startsWith('//') && !UNSET.test(value)),
  );
  const login = authToken(target.href, { npmrc, recursive: true });
  return login && `${login.type} ${login.token}`;
}

export function accessTo(registry: URL, config: NpmConfig): Access {
  const own = Object.entries(config).filter(([key]) => key.startsWith(`//${registry.host}`));
  const unset = own.map(([, value]) => UNSET.exec(value)?.[1]).find(Boolean);
  return {
    origin: registry.origin,
    authorizationFor(target) {
      // A login setting names no protocol, so its token is sent over plain http only if the registry itself uses plain
      // http.
      if (target.protocol !== 'https:' && registry.protocol === 'https:') return undefined;
      // Some registries serve their files from another folder than their pages.
      const ofRegistry = () => authorizationIn(registry) ?? tokenFor(new URL(asFolder(registry)), config);
      return tokenFor(target, config) ?? (target.origin === registry.origin ? ofRegistry() : undefined);
    },
    loginHint: unset
      ? `Its login in .npmrc needs the variable ${unset}, which is not set.`
      : `Log in with "npm login", or set //${registry.host}/:_authToken in .npmrc.`,
  };
}

function registryFor(config: NpmConfig, name: string): URL {
  const written = configuredRegistry(config, name) ?? PUBLIC_REGISTRY;
  const registry = URL.parse(written);
  if (registry && /^https?:$/.test(registry.protocol)) return registry;
  throw badServer("npm's registry", written, WHERE_IT_IS_SET);
}

export async function askNpm(context: SourceContext, { name, asker, withTimes }: CatalogueRequest): Promise<Catalogue> {
  const { base, transport } = context.upstreams;
  const config = readNpmConfig(base, transport.host.root);
  const registry = registryFor(config, name);
  const folder = asFolder(registry);
  const access = accessTo(registry, config);
  const url = folder + name.replace('/', '%2f');
  const read = (accept: string) => readPage(context, { url, accept, access, asker });
  const page = await read(withTimes ? FULL_PAGE : SHORT_PAGE).catch((error) =>
    codeOf(error) === 'offline' ? read(withTimes ? SHORT_PAGE : FULL_PAGE) : Promise.reject(error),
  );
  if (!page) throw unknownName(name, [folder], access);
  // A mirror may pass the public registry's pages on as they are. npm too takes the files from the mirror.
  const addressOf = (tarball: string) =>
    fileAddress(
      tarball.startsWith(PUBLIC_REGISTRY) ? folder + tarball.slice(PUBLIC_REGISTRY.length) : tarball,
      page.url,
    )?.href;
  const offer = parseNpmPage(page.body.toString(), addressOf);
  if (!offer) throw notAnIndex(url, "a package's page on an npm registry", WHERE_IT_IS_SET);
  return { ...offer, access };
}
