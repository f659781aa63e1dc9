// node registry.js PATH:TAG pushes a busybox image as registry.example.com/PATH:TAG, and prints its digest.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { copyFileSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';

const REGISTRY = 'http://127.0.0.1:5000';
const OCI = 'application/vnd.oci.image';
const LIMIT_MS = 60_000;
export const IDLE = "trap 'exit 0' TERM; sleep 2147483647 & wait";

const digestOf = (bytes) => `sha256:${createHash('sha256').update(bytes).digest('hex')}`;
let layer;
let lastPush = Promise.resolve();

function busyboxLayer() {
  const root = mkdtempSync(join(tmpdir(), 'layer-'));
  mkdirSync(join(root, 'bin'));
  copyFileSync('/bin/busybox', join(root, 'bin/busybox'));
  for (const applet of String(execFileSync('/bin/busybox', ['--list'])).match(/\S+/g)) {
    if (applet !== 'busybox') symlinkSync('busybox', join(root, 'bin', applet));
  }
  const tar = execFileSync('tar', ['-c', '--sort=name', '--mtime=@0', '-C', root, 'bin'], { maxBuffer: 2 ** 26 });
  rmSync(root, { recursive: true });
  return { id: digestOf(tar), bytes: gzipSync(tar, { level: 1 }) };
}

async function send(method, url, body, type = 'application/octet-stream') {
  const reply = await fetch(url, {
    method,
    body,
    headers: { 'content-type': type },
    signal: AbortSignal.timeout(LIMIT_MS),
  });
  if (!reply.ok) throw new Error(`${method} ${url}: ${await reply.text()}`);
  return reply;
}

async function upload(path, { bytes, mediaType }) {
  const digest = digestOf(bytes);
  const blobs = `${REGISTRY}/v2/${path}/blobs`;
  const known = await fetch(`${blobs}/${digest}`, { method: 'HEAD', signal: AbortSignal.timeout(LIMIT_MS) });
  if (!known.ok) {
    // Every image has the one layer, so it is mounted where the registry has it already.
    const begun = await send('POST', `${blobs}/uploads/?mount=${digest}&from=pause`);
    if (begun.status !== 201) await send('PUT', `${begun.headers.get('location')}&digest=${digest}`, bytes);
  }
  return { mediaType, digest, size: bytes.length };
}

/**
 * The registry rewrites its link to a blob in place, and whoever reads it just then is told that the blob is unknown.
 * So pushes take turns, and none sends a blob that the repository has. Gives the manifest's digest.
 */
function push(path, tag, { config, content, annotations }) {
  const pushed = lastPush.then(async () => {
    const mediaType = `${OCI}.manifest.v1+json`;
    const blobs = { config: await upload(path, config), layers: [await upload(path, content)] };
    const manifest = JSON.stringify({ schemaVersion: 2, mediaType, ...blobs, annotations });
    await send('PUT', `${REGISTRY}/v2/${path}/manifests/${tag}`, manifest, mediaType);
    return digestOf(manifest);
  });
  lastPush = pushed.catch(() => {});
  return pushed;
}

/** `build` decides the digest: another one moves a tag, and the same one gives an image a second tag. */
export async function pushImage(name, build = name) {
  if (!process.env.TEST_CLUSTER) throw new Error('Run this through test/cluster/with-cluster.');
  layer ??= busyboxLayer();
  const [path, tag] = name.split(':');
  const config = {
    architecture: { x64: 'amd64' }[process.arch] ?? process.arch,
    os: 'linux',
    config: { Cmd: ['sh', '-c', IDLE], Env: ['PATH=/bin', `BUILD=${build}`] },
    rootfs: { type: 'layers', diff_ids: [layer.id] },
  };
  return push(path, tag, {
    config: { bytes: Buffer.from(JSON.stringify(config)), mediaType: `${OCI}.config.v1+json` },
    content: { bytes: layer.bytes, mediaType: `${OCI}.layer.v1.tar+gzip` },
  });
}

/** An artifact as `flux push artifact` makes it, from a folder and the commit that it stands for. Gives its address. */
export async function pushArtifact(path, folder, commit) {
  const type = 'application/vnd.cncf.flux';
  await push(path, 'latest', {
    config: { bytes: Buffer.from('{}'), mediaType: `${type}.config.v1+json` },
    content: { bytes: execFileSync('tar', ['-cz', '-C', folder, '.']), mediaType: `${type}.content.v1.tar+gzip` },
    annotations: { 'org.opencontainers.image.revision': `main@sha1:${commit}` },
  });
  return `${REGISTRY.replace('http', 'oci')}/${path}`;
}

if (process.argv[1] === import.meta.filename) console.log(await pushImage(process.argv[2]));
