// Makes action.yml and the reference tables in docs/ from the tables in the source.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { dump } from 'js-yaml';

function actionYml(options, outputs) {
  // biome-ignore lint/suspicious/noTemplateCurlyInString: an expression for the runner
  const defaults = { 'github-token': '${{ github.token }}' };
  const inputs = Object.entries(options).map(([name, option]) => [
    name,
    { description: option.help, default: defaults[name] ?? option.default },
  ]);
  const action = {
    name: 'kube-rollcall',
    description:
      'Verify that a Kubernetes cluster runs the versions you shipped, fully rolled out and stable, and learn why if not.',
    author: 'The kube-rollcall authors',
    branding: { icon: 'check-circle', color: 'green' },
    inputs: Object.fromEntries(inputs),
    outputs: Object.fromEntries(Object.entries(outputs).map(([name, description]) => [name, { description }])),
    runs: { using: 'node24', main: 'dist/action.js', post: 'dist/post.js', 'post-if': 'always()' },
  };
  return `# Made by npm run dist from src/options/table.ts and src/action/inputs.ts.\n${dump(action, { lineWidth: 116, skipInvalid: true })}`;
}

function table(headings, rows) {
  return [headings, headings.map(() => '---'), ...rows]
    .map((cells) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`)
    .join('\n');
}

function withTables(root, page, tables) {
  const marked = /(<!-- generated: ([\w-]+) -->\n)[\s\S]*?(<!-- end -->)/g;
  return [
    page,
    readFileSync(join(root, page), 'utf8').replace(marked, (_, start, name, end) => `${start}${tables[name]}\n${end}`),
  ];
}

export async function generatedFiles(root, compiled) {
  const load = (path) => import(pathToFileURL(join(compiled, path)).href);
  const { OPTIONS, OPTION_GROUPS } = await load('options/table.js');
  const { ACTION_OPTIONS, OUTPUTS } = await load('action/inputs.js');
  const { ADVISORIES } = await load('judge/checks/advisories.js');
  const code = (text) => (text ? `\`${text}\`` : '');
  const optionTable = (options) =>
    table(
      ['Input', 'Default', 'Meaning'],
      Object.entries(options).map(([name, each]) => [code(name), code(each.default), each.help]),
    );
  const tables = {
    inputs: Object.entries(OPTION_GROUPS)
      .map(([heading, options]) => `### ${heading}\n\n${optionTable(options)}`)
      .join('\n\n'),
    'action-inputs': optionTable(ACTION_OPTIONS),
    outputs: table(
      ['Output', 'Meaning'],
      Object.entries(OUTPUTS).map(([name, meaning]) => [code(name), meaning]),
    ),
    advisories: table(
      ['Id', 'Why', 'Fix'],
      Object.entries(ADVISORIES).map(([id, { why, fix }]) => [code(id), why, fix]),
    ),
  };
  return [
    ['action.yml', actionYml({ ...OPTIONS, ...ACTION_OPTIONS }, OUTPUTS)],
    withTables(root, 'docs/inputs.md', tables),
  ];
}
