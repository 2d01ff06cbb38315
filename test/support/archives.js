import { execFileSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { Header } from 'tar';
import { serve } from './servers.js';

export const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

/** Whether a tool is installed. CI installs them all, so there a missing one fails the test. */
export function has(tool) {
  const found = spawnSync(tool, ['--help'], { stdio: 'ignore' }).error === undefined;
  if (!found && !process.env.CI) console.warn(`${tool} is not installed: the tests that need it are skipped`);
  return found || Boolean(process.env.CI);
}

/** A tar archive. An entry is its content, or header fields with `content`. */
export function tar(entries) {
  const blocks = Object.entries(entries).flatMap(([path, value]) => {
    const { content = '', ...fields } = typeof value === 'string' ? { content: value } : value;
    const body = Buffer.from(content);
    const header = Buffer.alloc(512);
    new Header({ path, mode: 0o644, type: 'File', size: body.length, mtime: new Date(0), ...fields }).encode(header);
    return [header, body, Buffer.alloc(-body.length & 511)];
  });
  return Buffer.concat([...blocks, Buffer.alloc(1024)]);
}

/** A zip archive, with no compression. */
export function zip(files) {
  const numbers = (size, ...values) => values.map((value) => Buffer.from(Uint32Array.of(value).buffer, 0, size));
  const bodies = [];
  const index = [];
  for (const [path, text] of Object.entries(files)) {
    const [name, content] = [path, text].map((each) => Buffer.from(each));
    const facts = [
      ...numbers(2, 20, 0, 0, 0, 33),
      ...numbers(4, crc32(content), content.length, content.length),
      ...numbers(2, name.length, 0),
    ];
    const place = numbers(4, 0, Buffer.concat(bodies).length);
    index.push(...numbers(4, 0x02014b50), ...numbers(2, 20), ...facts, ...numbers(2, 0, 0, 0), ...place, name);
    bodies.push(...numbers(4, 0x04034b50), ...facts, name, content);
  }
  const count = Object.keys(files).length;
  const sizes = numbers(4, Buffer.concat(index).length, Buffer.concat(bodies).length);
  const end = [...numbers(4, 0x06054b50), ...numbers(2, 0, 0, count, count), ...sizes, ...numbers(2, 0)];
  return Buffer.concat([...bodies, ...index, ...end]);
}

export const compress = (tool, bytes, ...flags) =>
  execFileSync(tool, ['-c', ...flags], { input: bytes, maxBuffer: 1 << 28 });

/** Serves `files`, a mutable map from path to content or to a handler, with ETags. */
export async function site(files = {}) {
  const statuses = [];
  const server = await serve((request, response) => {
    const path = decodeURIComponent(new URL(request.url, 'http://localhost').pathname.slice(1));
    const content = files[path];
    response.on('finish', () => statuses.push(`${response.statusCode} ${path}`));
    if (typeof content === 'function') content(request, response);
    else if (content === undefined) response.writeHead(404).end();
    else if (request.headers['if-none-match'] === `"${sha256(content)}"`) response.writeHead(304).end();
    else response.writeHead(200, { ETag: `"${sha256(content)}"` }).end(content);
  });
  return { ...server, files, statuses };
}

/** A package page with the links that elpa-admin writes. The first file is the latest. */
export function elpaPage([latest, ...old]) {
  const rows = old.map((file) => `<tr><td><a href="${file}">${file}</a></td><td>2020-Jan-05</td><td>10 KiB</td>\n`);
  return `<!DOCTYPE HTML><dl><dt>Latest</dt> <dd><a href="${latest}">${latest}</a> (<a href="${latest}.sig">.sig</a>), 2024-Mar-31, 20 KiB</dd>
</dl><div class="splice fulldescription"><a href="https://example.org/${latest.replace(/-.*/, '')}-99.tar">elsewhere</a></div><h2>Old versions</h2><table>\n${rows.join('')}</table>`;
}

/** A package for each of a site's files. */
export const packagesAt = (url, files) =>
  Object.fromEntries(Object.keys(files).map((file) => [file.replaceAll('.', '-'), `${url}/${file}`]));
