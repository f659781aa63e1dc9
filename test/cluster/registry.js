// node registry.js PATH:TAG pushes a busybox image as registry.example.com/PATH:TAG, and prints its digest.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { copyFileSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';

const REGISTRY = 'http://127.0.0.1:5000';
const OCI = 'application/vnd.oci.image';
export const IDLE = "trap 'exit 0' TERM; sleep 2147483647 & wait";

const digestOf = (bytes) => `sha256:${createHash('sha256').update(bytes).digest('hex')}`;
let layer;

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
    signal: AbortSignal.timeout(60_000),
  });
  if (!reply.ok) throw new Error(`${method} ${url}: ${await reply.text()}`);
  return reply;
}

async function upload(path, bytes, mediaType) {
  const digest = digestOf(bytes);
  // Every image has the one layer, so it is mounted where the registry has it already.
  const begun = await send('POST', `${REGISTRY}/v2/${path}/blobs/uploads/?mount=${digest}&from=pause`);
  if (begun.status !== 201) await send('PUT', `${begun.headers.get('location')}&digest=${digest}`, bytes);
  return { mediaType, digest, size: bytes.length };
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
  const manifest = JSON.stringify({
    schemaVersion: 2,
    mediaType: `${OCI}.manifest.v1+json`,
    config: await upload(path, Buffer.from(JSON.stringify(config)), `${OCI}.config.v1+json`),
    layers: [await upload(path, layer.bytes, `${OCI}.layer.v1.tar+gzip`)],
  });
  await send('PUT', `${REGISTRY}/v2/${path}/manifests/${tag}`, manifest, `${OCI}.manifest.v1+json`);
  return digestOf(manifest);
}

/** An artifact as `flux push artifact` makes it, from a folder and the commit that it stands for. Gives its address. */
export async function pushArtifact(path, folder, commit) {
  const type = 'application/vnd.cncf.flux';
  const manifest = {
    schemaVersion: 2,
    mediaType: `${OCI}.manifest.v1+json`,
    config: await upload(path, Buffer.from('{}'), `${type}.config.v1+json`),
    layers: [await upload(path, execFileSync('tar', ['-cz', '-C', folder, '.']), `${type}.content.v1.tar+gzip`)],
    annotations: { 'org.opencontainers.image.revision': `main@sha1:${commit}` },
  };
  await send('PUT', `${REGISTRY}/v2/${path}/manifests/latest`, JSON.stringify(manifest), manifest.mediaType);
  return `${REGISTRY.replace('http', 'oci')}/${path}`;
}

if (process.argv[1] === import.meta.filename) console.log(await pushImage(process.argv[2]));
