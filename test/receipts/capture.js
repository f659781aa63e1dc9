// Keeps what the real tools print, as test data: `node test/receipts/capture.js kubectl|helm|helmfile`.
// It needs a cluster to write to, and uses the tools on PATH.

import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

const NAMESPACES = ['shop', 'billing'];

const deployment = (name, tag, replicas = 0) => ({
  apiVersion: 'apps/v1',
  kind: 'Deployment',
  metadata: { name, labels: { part: 'shop' } },
  spec: {
    replicas,
    selector: { matchLabels: { app: name } },
    template: { metadata: { labels: { app: name } }, spec: { containers: [{ name, image: `${name}:${tag}` }] } },
  },
});
const core = (kind, name, fields) => ({
  apiVersion: 'v1',
  kind,
  metadata: { name, labels: { part: 'shop' } },
  ...fields,
});
const role = { apiVersion: 'rbac.authorization.k8s.io/v1', kind: 'Role', metadata: { name: 'shop:reader' } };
const stream = (...objects) => objects.map((each) => JSON.stringify(each)).join('\n');

const FILES = {
  'v1.json': stream(deployment('api', 'v1'), core('Service', 'api', { spec: { ports: [{ port: 80 }] } }), role),
  'v2.json': stream(deployment('api', 'v2')),
  'worker.json': stream(deployment('worker', 'v1')),
  'invalid.json': stream(deployment('api', 'v2', -1)),
  'two-invalid.json': stream(deployment('api', 'v2', -1), deployment('web', 'v2', -1)),
  'unknown-kind.json': stream({ apiVersion: 'example.com/v1', kind: 'Bucket', metadata: { name: 'files' } }),
  'unknown-field.json': stream({ ...deployment('api', 'v2'), speck: {} }),
  'overlay/web.json': stream(deployment('web', 'v1')),
  'overlay/kustomization.yaml':
    'resources: [web.json]\nconfigMapGenerator: [{ name: settings, literals: [mode=fast] }]\n',
  'chart/Chart.yaml': 'apiVersion: v2\nname: shop\nversion: 1.0.0\n',
  'chart/values.yaml': 'tag: v1\nreplicas: 0\n',
  'chart/templates/NOTES.txt': 'Thank you for installing {{ .Release.Name }}.\n',
  'chart/templates/api.yaml': stream(deployment('{{ .Release.Name }}', '{{ .Values.tag }}', 'N')).replace(
    '"N"',
    '{{ .Values.replicas }}',
  ),
  // Stands in for the diff plugin, whose own output is not read. It finds a change in the release named CHANGED.
  'plugins/diff/plugin.yaml': 'name: diff\nversion: 3.13.0\ncommand: sh $HELM_PLUGIN_DIR/diff.sh\n',
  'plugins/diff/diff.sh': 'case " $* " in " version ") echo 3.13.0 ;; *" $CHANGED "*) exit 2 ;; esac\n',
  'helmfile.yaml.gotmpl': `releases:
  - { name: api, namespace: shop, chart: ./chart, set: [{ name: replicas, value: {{ env "REPLICAS" | default 0 }} }] }
  - { name: ledger, namespace: billing, chart: ./chart, installed: {{ env "LEDGER" | default true }} }
  - { name: plain, chart: ./chart }
`,
};

const KUBECTL = {
  create: 'kubectl apply -f v1.json -n shop',
  'apply again': 'kubectl apply -f v1.json -n shop',
  'apply a change': 'kubectl apply -f v2.json -n shop',
  'client dry run': 'kubectl apply -f v1.json -n shop --dry-run=client',
  'server dry run': 'kubectl apply -f v1.json -n shop --dry-run=server',
  'server-side apply': 'kubectl apply --server-side --force-conflicts -f v2.json -n shop',
  'apply as names': 'kubectl apply -f v2.json -n shop -o name',
  'create without apply': 'kubectl create -f worker.json -n shop && kubectl apply -f worker.json -n shop',
  replace: 'kubectl replace -f worker.json -n shop',
  'replace by force': 'kubectl replace --force -f worker.json -n shop',
  patch: `kubectl patch deploy api -n shop -p '{"spec":{"minReadySeconds":1}}'`,
  'patch again': `kubectl patch deploy api -n shop -p '{"spec":{"minReadySeconds":1}}'`,
  'set image': 'kubectl -n shop set image deployment/api api=api:v3',
  'set image again': 'kubectl -n shop set image deployment/api api=api:v3',
  'set env': 'kubectl -n shop set env deploy api MODE=fast',
  'set env again': 'kubectl -n shop set env deploy api MODE=fast',
  'set resources': 'kubectl -n shop set resources deploy/api --limits memory=64Mi',
  'set serviceaccount': 'kubectl -n shop set serviceaccount deploy/api default',
  'set selector': 'kubectl -n shop set selector svc/api app=api',
  scale: 'kubectl -n shop scale deploy/api --replicas 0',
  restart: 'kubectl -n shop rollout restart deploy/api',
  undo: 'sleep 1; kubectl -n shop rollout undo deploy/api',
  'undo to the same': `sleep 1; kubectl -n shop rollout undo deploy/worker --to-revision 1`,
  'pause and resume': 'kubectl -n shop rollout pause deploy/api && kubectl -n shop rollout resume deploy/api',
  expose: 'kubectl -n shop expose deploy/worker --port 80',
  autoscale: 'kubectl -n shop autoscale deploy/worker --max 2',
  run: 'kubectl -n shop run once --image once:v1 --restart Never',
  'kustomize built in': 'kubectl apply -k overlay -n shop',
  'kustomize piped': 'kustomize build overlay | kubectl apply -n shop -f -',
  prune: 'kubectl apply -f v1.json -n shop --prune -l part=shop --prune-allowlist apps/v1/Deployment',
  label: 'kubectl -n shop label deploy/api team=a && kubectl -n shop annotate deploy/api note=b',
  listings: 'kubectl -n shop get deploy,svc && kubectl -n shop get deploy -o name',
  waits: 'kubectl -n shop wait deploy/api --for condition=Available && kubectl -n shop rollout status deploy/api',
  delete: 'kubectl -n shop delete svc/worker role/shop:reader',
  'delete by force': 'kubectl -n shop delete pod once --force --grace-period 0',
  'delete as a dry run': 'kubectl -n shop delete deploy/api --dry-run=server',
  'create what exists': 'kubectl create namespace shop; kubectl -n shop create -f v2.json',
  'create a Secret twice': 'for try in 1 2; do kubectl -n shop create secret generic key; done',
  'create a ConfigMap twice': 'for try in 1 2; do kubectl -n shop create configmap key; done',
  'create a Deployment that exists': 'kubectl -n shop create deployment api --image api:v1',
  'read what is absent': 'kubectl -n shop get deploy/absent; kubectl get namespace absent; kubectl get buckets',
  'delete what is absent': 'kubectl -n shop delete job/absent; kubectl -n shop delete -f worker.json',
  'change what is absent': 'kubectl -n shop set image deploy/absent api=api:v1',
  'apply to an absent namespace': 'kubectl -n absent apply -f v2.json',
  invalid: 'kubectl -n shop apply -f invalid.json',
  'two invalid': 'kubectl -n shop apply -f two-invalid.json',
  'unknown kind': 'kubectl -n shop apply -f unknown-kind.json',
  'unknown field': 'kubectl -n billing apply -f unknown-field.json',
  'absent file': 'kubectl -n shop apply -f absent.json',
  'absent container': 'kubectl -n shop set image deploy/api absent=api:v1',
  forbidden: 'kubectl -n shop apply -f v2.json --as nobody',
  'no server': 'kubectl -n shop scale deploy/api --replicas 0 --server https://127.0.0.1:1',
};

const HELM = {
  install: 'helm upgrade --install shop ./chart -n shop',
  upgrade: 'helm upgrade --install shop ./chart -n shop --set tag=v2',
  'plain install': 'helm install ledger ./chart --namespace billing',
  'generated name': 'helm install ./chart --generate-name -n billing',
  'dry run': 'helm upgrade shop ./chart -n shop --dry-run',
  'as JSON': 'helm upgrade shop ./chart -n shop -o json | cut -c 1-40',
  rollback: 'helm rollback shop 1 -n shop',
  status: 'helm status shop -n shop',
  test: 'helm test shop -n shop',
  'get all': 'helm get all shop -n shop',
  'get metadata': 'helm get metadata shop -n shop',
  listings: 'helm list -n shop && helm history shop -n shop && helm template shop ./chart',
  refused: 'helm upgrade shop ./chart -n shop --set replicas=-1',
  'absent chart': 'helm upgrade shop ./absent -n shop',
  'upgrade what is absent': 'helm upgrade absent ./chart -n shop',
  'install what exists': 'helm install shop ./chart -n shop',
  'read what is absent': 'helm status absent -n shop; helm history absent -n shop; helm get values absent -n shop',
  'uninstall what is absent': 'helm uninstall absent -n shop',
  uninstall: 'helm uninstall ledger -n billing',
};

const HELMFILE = {
  sync: 'helmfile sync',
  'sync again': 'helmfile sync',
  'apply nothing': 'helmfile apply',
  'apply one change': 'CHANGED=api helmfile apply --color',
  quiet: 'helmfile --quiet apply',
  diff: 'helmfile diff',
  status: 'helmfile status',
  refused: 'REPLICAS=-1 helmfile sync',
  'apply a removal': 'LEDGER=false helmfile apply',
  destroy: 'helmfile destroy',
};

const versionOf = (...words) => /\d+\.\d+/.exec(execFileSync(words[0], words.slice(1)))[0];
const helm = () => `helm-${versionOf('helm', 'version', '--short')}`;
const TOOLS = {
  kubectl: [KUBECTL, () => `kubectl-${versionOf('kubectl', 'version', '--client')}`],
  helm: [HELM, helm],
  helmfile: [HELMFILE, () => `helmfile-${versionOf('helmfile', '--version')}-${helm()}`],
};

const [scripts, fileName] = TOOLS[process.argv[2]];
const cwd = mkdtempSync(join(tmpdir(), 'capture-'));
for (const [name, text] of Object.entries(FILES)) {
  mkdirSync(dirname(join(cwd, name)), { recursive: true });
  writeFileSync(join(cwd, name), text);
}
for (const name of NAMESPACES) execFileSync('kubectl', ['create', 'namespace', name]);

const env = { ...process.env, HELMFILE_UPGRADE_NOTICE_DISABLED: '1', HELM_PLUGINS: join(cwd, 'plugins') };
const captured = {};
for (const [name, script] of Object.entries(scripts)) {
  const { stdout, stderr } = spawnSync('bash', ['-c', script], { cwd, env, encoding: 'utf8', timeout: 60_000 });
  captured[name] = { script, stdout, stderr };
}
writeFileSync(join(import.meta.dirname, 'output', `${fileName()}.json`), `${JSON.stringify(captured, null, 2)}\n`);
execFileSync('kubectl', ['delete', 'namespace', ...NAMESPACES]);
rmSync(cwd, { recursive: true });
