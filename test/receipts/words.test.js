// What is read from the command itself.
// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are shell scripts

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readWords } from '../../src/receipts/words.js';
import { inShort, receiptsOf } from './support.js';

const ENV = { NS: 'shop', EMPTY: '', FLAGS: '--wait  -n shop', KUBECONFIG: '/kube/config' };
const wordsOf = (script, env) =>
  readWords(Array.isArray(script) ? { words: script } : { script }, { ...ENV, ...env }, 'watched');

test.each(
  [
    'kubectl apply -k . && kubectl rollout restart deploy/web',
    'cd overlay\nkustomize edit set image "api=$IMAGE"\nkubectl apply -k .',
    'envsubst <app.yaml | sed "s/TAG/$(date +%s)/" | oc apply -f -',
    'kubectl create namespace shop --dry-run=client -o yaml | kubectl apply -f - || true',
    'kubectl apply -f - <<EOF\nkind: Service\nEOF',
    'kubectl apply -f . 2>&1; kubectl apply -Rf more >&2',
    'kubectl get pods -o wide >pods.txt; test "$(kubectl get ns -o name)"',
    'for file in a b; do kubectl apply -f "$file"; done',
    'kubectl apply -f manifests/*.yaml $EMPTY $UNSET',
    'timeout 5m /usr/local/bin/helm upgrade -i shop chart --set "tag=$(cat tag)" $FLAGS',
    'kubectl --context watched --kubeconfig "$KUBECONFIG" apply -f .',
    'helm repo add a b >/dev/null && helm dependency build && helmfile -e production apply',
    `bash -euo pipefail -c 'kubectl apply -f .'`,
    [['sh', '-ec', 'kubectl apply -f .']],
    [['kubectl', 'patch', 'deploy/api', '-p', '{"a": "$(b) > c"}']],
  ].map((each) => [each].flat()),
)('complete: %s', (script) => {
  expect(wordsOf(script).isComplete).toBe(true);
});

test.each([
  './deploy.sh',
  './cat',
  'bash deploy.sh',
  'sh -c "$(cat deploy.sh)"',
  '$KUBECTL_OR_NOTHING ./deploy.sh',
  '"$(which kubectl)" apply -f .',
  'kubectl apply -f . -o name',
  'kubectl apply -f . -oyaml',
  'kubectl apply -f . --new-switch --output=json',
  'kubectl apply -f . >/dev/null',
  'kubectl apply -f . &>log',
  'kubectl apply -f . 2>/dev/null',
  'kubectl apply -f . >&3',
  'kubectl apply -f . | grep -v unchanged',
  'kubectl apply -f . &',
  'out=$(kubectl apply -f .)',
  'echo "`kubectl apply -f .`"',
  'cat <<EOF\n$(kubectl apply -f .)\nEOF',
  'cat <(kubectl apply -f .)',
  '{ kubectl apply -f .; } >log',
  'for a in b; do kubectl apply -f .; done | tail -1',
  `sh -c 'kubectl apply -f .' >log`,
  'exec >log; kubectl apply -f .',
  'kubectl apply -f . $(cat flags)',
  'kubectl apply -f $(cat flags)',
  'kubectl apply -f . "$@"',
  'kubectl apply -f . --dry-run="$(cat mode)"',
  'kubectl apply -f . -n "$(cat namespace)"',
  'kubectl apply -f . --context other',
  'KUBECONFIG=other kubectl apply -f .',
  'export KUBECONFIG=other; helm upgrade shop chart',
  'kubectl run once -it --rm --image box',
  'kubectl set image -f app.yaml api=api:v2',
  'kubectl set image deploy --all api=api:v2',
  'kubectl argo rollouts promote api',
  'kubectl exec deploy/tools -- deploy',
  'ls | xargs kubectl apply -f',
  'kubectl() { command kubectl "$@" >log; }; kubectl apply -f .',
  '. ./env.sh; kubectl apply -f .',
  'eval "$STEP"',
  `trap 'kubectl apply -f .' EXIT`,
  'kubectl apply -f "unclosed',
  'helm upgrade "$(cat name)" chart',
  'helmfile -q sync',
  `${'( '.repeat(20_000)}kubectl apply -f .${' )'.repeat(20_000)}`,
])('incomplete: %.70s', (script) => {
  expect(wordsOf(script).isComplete).toBe(false);
});

test('a function may do anything', () => {
  expect(readWords({ call: () => {} }, {}).isComplete).toBe(false);
});

test.each([
  ['kubectl -n shop apply -f .', ['shop']],
  ['kubectl apply -nshop -f .; kubectl apply -n=a -f .; kubectl get pods --namespace=b', ['shop', 'a', 'b']],
  ['kubectl apply -f . --namespace "$NS"', ['shop']],
  ['kubectl apply -f . -n ${NS}-eu', ['shop-eu']],
  ['kubectl apply -f . -n "${EMPTY:-a}"; kubectl apply -f . -n "${NS:?}"', ['a', 'shop']],
  ['helm upgrade shop chart $FLAGS', ['shop']],
  ['HELM_NAMESPACE=a helm upgrade shop chart; env HELM_NAMESPACE=b helm upgrade shop chart', ['a', 'b']],
  ['NS=a; kubectl apply -n $NS; export NS=$NS-b; kubectl apply -n $NS', ['a', 'a-b']],
  ['NS=a kubectl apply -n $NS', ['shop']],
  [`export NEW=a; sh -c 'kubectl apply -n $NEW'`, ['a']],
  ['./build.sh && kubectl apply -n shop >log', ['shop']],
  ['. ./env.sh; kubectl apply -n a; kubectl apply -n "$NS"', ['a']],
  [`NEW=a; sh -c 'kubectl apply -n "$NEW"'`, []],
  [`kubectl apply -n '$NS'`, []],
  ['if test -f x; then NS=a; fi; kubectl apply -n "$NS"', []],
  ['(NS=a); kubectl apply -n "$NS"', []],
  ['while true; do kubectl apply -n "$NS"; NS=a; done', []],
  ['for NS in a b; do kubectl apply -n "$NS"; done', []],
  ['read -r NS; kubectl apply -n "$NS"', []],
  ['NS=$(cat x); kubectl apply -n "$NS"', []],
  ['kubectl apply -n "${NS%p}"; kubectl apply -n "a$RANDOM"', []],
  ['kubectl exec api -- tail -n 5 log', []],
  ['echo kubectl apply -n shop # kubectl apply -n shop', []],
])('the namespaces of %s', (script, namespaces) => {
  expect(wordsOf(script).namespaces).toEqual(namespaces);
});

test.each([
  ['kubectl apply -f .', true, false],
  ['kubectl apply -f . -n shop; kubectl get pods', false, false],
  ['kubectl config set-context --current --namespace shop; kubectl apply -f .', true, true],
  ['kubectl config use-context other', false, true],
  ['oc project shop', false, true],
  ['kubens shop', false, true],
  ['oc project; kubectl config current-context', false, false],
])("the context's namespace in %s", (script, usesContextNamespace, switchesNamespace) => {
  expect(wordsOf(script)).toMatchObject({ usesContextNamespace, switchesNamespace });
});

test.each([
  ['helm upgrade --install --wait -f values.yaml --timeout 5m shop ./chart -n a', ['shop in a']],
  ['helm -n a install shop ./chart --atomic', ['shop in a']],
  ['cd deploy && helm rollback shop', ['shop']],
  ['helm upgrade shop chart --dry-run=server', []],
  ['helm upgrade shop chart --dry-run=none', ['shop']],
  ['helm upgrade --new-switch shop chart', ['incomplete']],
  ['helm upgrade shop chart || helm rollback shop', ['shop']],
  ['if test -f x; then helm upgrade shop chart; fi', []],
  ['test -f x && helm upgrade shop chart\necho done', []],
  ['test -f x || exit 0\nhelm upgrade shop chart', []],
  ['test -f x || exit 1\nhelm upgrade shop chart', ['shop']],
  ['if test -f x; then helm rollback shop; fi', ['shop?', 'incomplete']],
  [
    'kubectl set image sts/db cronjobs.batch/report "*=box:v2"',
    ['statefulset.apps/db unchanged', 'cronjob.batch/report unchanged'],
  ],
  ['kubectl set env daemonset a b -c main MODE-', ['daemonset.apps/a unchanged', 'daemonset.apps/b unchanged']],
  ['kubectl set image deploy/api "api=$(cat image)" >log', ['deployment.apps/api applied', 'incomplete']],
  ['if test -f x; then kubectl set image deploy/api api=box; fi', ['incomplete']],
])('with no output, %s', (script, expected) => {
  expect(inShort(receiptsOf({ script }))).toEqual(expected);
});

const block = (name, namespace) => `NAME: ${name}\nNAMESPACE: ${namespace}\nSTATUS: deployed\nREVISION: 2\n`;

test.each([
  ['helm install shop chart', block('shop', 'default'), ['shop@2 in default']],
  ['if test -f x; then helm install a chart; else helm install b chart; fi', block('b', 'shop'), ['b@2 in shop']],
  ['helm install a chart -n shop; helm status b -n shop', block('a', 'shop') + block('b', 'shop'), ['a@2 in shop']],
  [
    'helm install a chart; helm uninstall a',
    `${block('a', 'shop')}release "a" uninstalled`,
    ['a@2 in shop?', 'incomplete'],
  ],
  ['helm uninstall a; helm install a chart', `release "a" uninstalled\n${block('a', 'shop')}`, ['a@2 in shop']],
  ['kubectl apply -f . -n a; kubectl apply -f . -n b', 'service/api created', ['service/api created']],
  ['kubectl apply -f . -n a; ./more.sh', 'service/api created', ['service/api created', 'incomplete']],
  ['cat yesterday.log', 'service/api created', ['service/api created', 'incomplete']],
  [
    'kubectl set env deploy/api A=1 -n a; kubectl set env deploy/api A=1 -n b',
    'deployment.apps/api env updated',
    ['deployment.apps/api applied in a', 'deployment.apps/api applied in b', 'deployment.apps/api configured'],
  ],
])('words and output together: %s', (script, stdout, expected) => {
  expect(inShort(receiptsOf({ script, stdout }))).toEqual(expected);
});

test('any script can be read', () => {
  const pieces = [
    ...'\n;|&<>()"\'`${}\\=',
    ' ',
    'kubectl ',
    'helm upgrade ',
    'set image ',
    '-n ',
    'sh -c ',
    'if ',
    'NS',
  ];
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...pieces), { size: 'medium' }), (script) => {
      for (const namespace of wordsOf(script.join('')).namespaces) expect(namespace).toMatch(/^[a-z0-9-]+$/);
    }),
  );
});
