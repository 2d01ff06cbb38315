import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { sha256, site, tar, zip } from './archives.js';
import { World } from './world.js';

const LONG_AGO = '2020-01-01T00:00:00Z';

const under = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([path, content]) => [`${folder}/${path}`, content]));

export function npmTarball(name, version, files = {}, fields = {}) {
  return gzipSync(tar(under('package', { 'package.json': JSON.stringify({ name, version, ...fields }), ...files })));
}

export function wheel(name, version, files, { headers = [], tag = 'py3-none-any' } = {}) {
  const info = `${name}-${version}.dist-info`;
  const all = {
    ...files,
    [`${info}/licenses/LICENSE`]: `The licence of ${name}.\n`,
    [`${info}/METADATA`]: ['Metadata-Version: 2.1', `Name: ${name}`, `Version: ${version}`, ...headers, ''].join('\n'),
    [`${info}/WHEEL`]: `Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: ${tag}\n`,
  };
  const record = [...Object.keys(all), `${info}/RECORD`].map((path) => `${path},,\n`).join('');
  return { name: `${name}-${version}-${tag}.whl`, bytes: zip({ ...all, [`${info}/RECORD`]: record }) };
}

export function sdist(name, version, files) {
  const all = { 'PKG-INFO': `Name: ${name}\nVersion: ${version}\n`, ...files };
  return { name: `${name}-${version}.tar.gz`, bytes: gzipSync(tar(under(`${name}-${version}`, all))) };
}

/** An npm registry whose pages a test can bend. Only the full form of a page has dates. */
export async function npmServer() {
  const server = await site();
  const pages = {};
  const publish = (name, version, files, { time = LONG_AGO, tag = 'latest', ...fields } = {}) => {
    const path = `files/${name}-${version}.tgz`;
    server.files[path] = npmTarball(name, version, files, fields);
    const integrity = `sha512-${createHash('sha512').update(server.files[path]).digest('base64')}`;
    pages[name] ??= { name, 'dist-tags': {}, versions: {}, time: {} };
    const page = pages[name];
    page.versions[version] = { name, version, ...fields, dist: { integrity, tarball: `${server.url}/${path}` } };
    page['dist-tags'][tag] = version;
    page.time[version] = time;
    server.files[name] = ({ headers }, response) =>
      response.end(JSON.stringify(headers.accept.includes('install-v1') ? { ...page, time: undefined } : page));
    return page.versions[version];
  };
  return { ...server, pages, publish };
}

/** A Python index under /simple. With `html` it knows no JSON, as many private ones. */
export async function pythonIndex({ html = false } = {}) {
  const server = await site();
  const projects = {};
  const anchor = ({ filename, url, hashes, yanked }) =>
    `<a href="${url}#sha256=${hashes.sha256}"${yanked ? ` data-yanked="${yanked}"` : ''}>${filename}</a><br>`;
  const publish = (project, { name, bytes }, { time = LONG_AGO, yanked = false } = {}) => {
    server.files[`files/${name}`] = bytes;
    const url = `../../files/${encodeURIComponent(name)}`;
    const file = { filename: name, url, hashes: { sha256: sha256(bytes) }, yanked, 'upload-time': time };
    projects[project] = [...(projects[project] ?? []), file];
    server.files[`simple/${project}/`] = (_request, response) => {
      const files = projects[project];
      response.setHeader('content-type', html ? 'text/html' : 'application/vnd.pypi.simple.v1+json');
      if (html) response.end(`<!DOCTYPE html><html><body>${files.map(anchor).join('\n')}</body></html>`);
      else response.end(JSON.stringify({ meta: { 'api-version': '1.1' }, name: project, files }));
    };
    return file;
  };
  return { ...server, simple: `${server.url}/simple`, publish };
}

/** A world whose npm and pip point at servers of its own. */
export async function withRegistries(indexOptions) {
  const world = new World();
  const [npm, index] = await Promise.all([npmServer(), pythonIndex(indexOptions)]);
  world.home.write({ '.npmrc': `registry=${npm.url}\n`, 'pip.conf': `[global]\nindex-url = ${index.simple}\n` });
  world.env.PIP_CONFIG_FILE = world.home.path('pip.conf');
  return { world, npm, index, host: world.host() };
}
