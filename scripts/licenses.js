import { readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';

/** The licence of every package that one of the bundled files belongs to. */
export function licensesOf(bundledFiles, root) {
  const paths = [...bundledFiles]
    .filter((file) => /\.[cm]?js$/.test(file))
    .map((file) => relative(root, file).replaceAll('\\', '/'));
  const folders = new Set(paths.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+(?=\/)/.exec(path)?.[0] ?? []));
  const notices = [...folders].map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(join(root, folder, 'package.json'), 'utf8'));
    const file = readdirSync(join(root, folder))
      .sort()
      .find((each) => /^licen[cs]e/i.test(each));
    if (!file) throw new Error(`${name} is bundled, but has no licence file.`);
    return `${name} ${version} (${license})\n\n${readFileSync(join(root, folder, file), 'utf8')
      .replaceAll('\r', '')
      .trim()}\n`;
  });
  return [...new Set(notices)].sort().join(`\n${'-'.repeat(80)}\n\n`);
}
