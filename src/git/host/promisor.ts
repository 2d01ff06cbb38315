import { configFlag, configValue, type Host } from './host.js';

/** The remote that a partial clone gets its missing objects from. A full clone has none. */
export async function promisorOf(host: Host): Promise<string | undefined> {
  const config = await host.settings();
  const named = config.flatMap(
    ({ key }) => (configFlag(config, key) && /^remote\.(.+)\.promisor$/.exec(key)?.[1]) || [],
  );
  return configValue(config, 'extensions.partialclone') ?? named[0];
}
