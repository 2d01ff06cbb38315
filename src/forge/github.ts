import { EspalierError, orFailure } from '../support/errors.js';
import { asRecord, asText } from '../support/json.js';
import type { Forge, PullRequest } from './forge.js';
import type { ForgeApi } from './forge-api.js';

/* https://docs.github.com/rest/pulls/pulls */

/** Empty for a pull request that comes from a fork. */
function pullRequestOf(item: Record<string, unknown>, repository: string): PullRequest[] {
  const head = asRecord(item.head);
  const base = asRecord(item.base);
  const nameOf = (side: Record<string, unknown>) => asText(asRecord(side.repo).full_name)?.toLowerCase();
  if (nameOf(head) !== (nameOf(base) ?? repository.toLowerCase())) return [];
  const ended = item.merged_at ? 'merged' : 'closed';
  return [
    {
      number: Number(item.number),
      state: item.state === 'open' ? 'open' : ended,
      branch: String(head.ref),
      base: String(base.ref),
      commit: asText(head.sha),
      title: asText(item.title) ?? '',
      body: asText(item.body) ?? '',
    },
  ];
}

/** A repository that was moved still answers at its old name, but a search by its old owner finds nothing. */
async function currentName(api: ForgeApi, path: string): Promise<string> {
  const answer = await orFailure(api.call('GET', `repos/${path}`));
  if (answer instanceof EspalierError && !answer.message.includes('HTTP 404')) throw answer;
  return asText(asRecord(answer).full_name) ?? path;
}

export async function openGitHub(api: ForgeApi, path: string): Promise<Forge> {
  const repository = await currentName(api, path);
  const pulls = `repos/${repository}/pulls`;
  const list = async (query: Record<string, string>) =>
    (await api.list(pulls, { ...query, direction: 'asc' }, 'number')).flatMap((item) =>
      pullRequestOf(item, repository),
    );
  return {
    listOpen: () => list({ state: 'open' }),
    listFrom: (branch) => list({ state: 'all', head: `${repository.split('/')[0]}:${branch}` }),
    async open(head, base, { title, body }) {
      return asText(asRecord(await api.call('POST', pulls, { head, base, title, body })).html_url);
    },
    async edit(number, { title, body }) {
      await api.call('PATCH', `${pulls}/${number}`, { title, body });
    },
    async close(number, body) {
      await api.call('PATCH', `${pulls}/${number}`, { state: 'closed', body });
    },
  };
}
