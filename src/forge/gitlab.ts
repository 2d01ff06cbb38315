import { asRecord, asText } from '../support/json.js';
import type { Forge, PullRequest } from './forge.js';
import type { ForgeApi } from './forge-api.js';

/* https://docs.gitlab.com/api/merge_requests/ */

/** GitLab keeps the mark of a draft in the title. */
const DRAFT = /^(draft:|\[draft\]|\(draft\))\s*/i;

function stateOf(state: unknown): PullRequest['state'] {
  // One that is being merged is "locked" for a moment.
  return state === 'closed' || state === 'merged' ? state : 'open';
}

export function openGitLab(api: ForgeApi, path: string): Forge {
  const requests = `projects/${encodeURIComponent(path)}/merge_requests`;
  const draftMarks = new Map<number, string>();
  const read = (item: Record<string, unknown>): PullRequest => {
    const number = Number(item.iid);
    const title = asText(item.title) ?? '';
    draftMarks.set(number, DRAFT.exec(title)?.[0] ?? '');
    return {
      number,
      state: stateOf(item.state),
      branch: String(item.source_branch),
      base: String(item.target_branch),
      commit: asText(item.sha),
      title: title.replace(DRAFT, ''),
      body: asText(item.description) ?? '',
    };
  };
  const list = async (query: Record<string, string>) =>
    (await api.list(requests, { ...query, sort: 'asc' }, 'iid'))
      .filter((item) => item.source_project_id === item.target_project_id)
      .map(read);
  return {
    listOpen: () => list({ state: 'opened' }),
    listFrom: (branch) => list({ state: 'all', source_branch: branch }),
    async open(branch, base, { title, body }) {
      const created = await api.call('POST', requests, {
        source_branch: branch,
        target_branch: base,
        title,
        description: body,
      });
      return asText(asRecord(created).web_url);
    },
    async edit(number, { title, body }) {
      await api.call('PUT', `${requests}/${number}`, {
        title: `${draftMarks.get(number) ?? ''}${title}`,
        description: body,
      });
    },
    async close(number, body) {
      await api.call('PUT', `${requests}/${number}`, { state_event: 'close', description: body });
    },
  };
}
