import { expect, test } from 'vitest';
import { formatIn, ownWords, parseFlags } from '../../src/cli/arguments.js';
import { flagIn } from '../../src/cli/flags.js';
import { OPTIONS, optionNames } from '../../src/options/table.js';
import { flag } from '../../src/options/values.js';
import { refusalOf } from '../support/parsers.js';

const FIRST = `advisories advisories-ignore allow-mixed-digests allow-zero-replicas allow-zero-replicas-for anchor
  component-aliases context dry-run fail-fast fail-fast-grace gke-project ignore-terminating-pods ignore-tombstone-pods
  include-daemonsets include-jobs include-kinds include-statefulsets kubeconfig log-lines manifest manifest-file
  min-uptime namespace output-file record rendered replay required-workloads restart-threshold restart-window
  selector skip-containers timeout verbose wait-for`.split(/\s+/);
const SECOND = [...FIRST, 'ignore', 'strict', 'helm-release', 'images', 'since', 'workloads'];
const RELEASES = [FIRST, SECOND, [...SECOND, 'http', 'http-headers']];

test.for(['verify', 'discover'])('an abbreviation that a release of %s took keeps its meaning', (command) => {
  const names = optionNames(command);
  for (const release of RELEASES) {
    const spellings = release
      .filter((name) => names.includes(name))
      .flatMap((name) => (OPTIONS[name].type === flag ? [name, `no-${name}`] : name));
    for (const spelling of spellings) {
      const prefixes = [...spelling].map((_, at) => spelling.slice(0, at + 1));
      const taken = prefixes.filter(
        (prefix) => prefix === spelling || spellings.filter((each) => each.startsWith(prefix)).length === 1,
      );
      for (const prefix of taken) {
        const { name, negated } = flagIn(`--${prefix}`, names);
        expect(negated ? `no-${name}` : name, prefix).toBe(spelling);
      }
    }
  }
});

test.for([
  ['deployment/api sts/db -n shop', { workloads: 'deployment/api\nsts/db', namespace: 'shop' }],
  ['deploy api web -A', { workloads: 'deploy/api\ndeploy/web', namespace: '*' }],
  ['-f - --filename=k8s -o json', { rendered: '-\nk8s' }],
  ['-lapp=api -nshop -ojson --all-namespaces=false', { selector: 'app=api', namespace: 'shop' }],
  ['--t 5 --ta v2 --ru true', { timeout: '5', tag: 'v2', run: 'true' }],
  ['-n shop -- helm -n blog -- --help', { namespace: 'shop', run: ['helm', '-n', 'blog', '--', '--help'] }],
])('%s', ([line, inputs]) => expect(parseFlags('verify', line.split(' '))).toEqual(inputs));

test.for([
  ['-k overlays/prod', 'kubectl kustomize overlays/prod | kube-rollcall -f -'],
  ['-o yaml', 'only json'],
  ['-namespace shop', 'Did you mean --namespace?'],
  ['api', 'deployment/api'],
  ['k8s/api.yaml', 'files go after -f'],
  ['-n shop --', 'No program follows'],
  ['-n -- helm', '--namespace needs a value'],
  ['--run true -- helm', 'cannot be used together'],
])('%s is refused', ([line, words]) => expect(refusalOf(() => parseFlags('verify', line.split(' ')))).toContain(words));

test.for(['deployment/api', '-f k8s', '-- helm'])('discover does not take %s', (line) =>
  expect(refusalOf(() => parseFlags('discover', line.split(' ')))).toMatch(
    /no flag|not a flag|does not run a deploy command/,
  ),
);

test("the program's words are not ours", () => {
  expect(ownWords(['-v', '--', 'helm', '--version'])).toEqual(['-v']);
  const lines = ['-o json', '--bad -o=json', '-o json -otext', '-- kubectl -o json', '-v'];
  expect(lines.map((line) => formatIn(line.split(' ')))).toEqual(['json', 'json', 'text', undefined, undefined]);
});
