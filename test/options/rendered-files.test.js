import { relative } from 'node:path';
import { dump } from 'js-yaml';
import { describe, expect, test } from 'vitest';
import { placeRendered } from '../../src/options/rendered/place.js';
import { readRenderedFiles } from '../../src/options/rendered/read.js';
import { OPTIONS } from '../../src/options/table.js';
import { scratch, scratchFile } from '../support/programs.js';

const object = (apiVersion, kind, spec, name = 'x') => ({ apiVersion, kind, metadata: { name }, spec });
const running = (image, more) => ({ template: { spec: { containers: [{ name: 'api', image }], ...more } } });
const deployment = (spec, name = 'api') => object('apps/v1', 'Deployment', spec, name);
const api = deployment(running('shop/api:v1'));
const yaml = (...objects) => objects.map((each) => dump(each, { noRefs: true })).join('---\n');
const read = (paths, values) => readRenderedFiles([paths].flat(), AbortSignal.timeout(5000), values);
const namesIn = ({ workloads }) => workloads.map((each) => each.object.name);
const refusalOf = (reading) =>
  reading.then(
    () => 'It was read.',
    (error) => `${error.code}: ${error.message} ${error.nextStep}`,
  );

describe('objects that are no workloads', () => {
  const pods = running('a:1');

  test('those that route or scale are kept, but not hooks', async () => {
    const hook = { ...object('v1', 'Service'), metadata: { name: 'h', annotations: { 'helm.sh/hook': 'test' } } };
    const others = [
      object('v1', 'Service'),
      object('networking.k8s.io/v1', 'Ingress'),
      object('gateway.networking.k8s.io/v1', 'HTTPRoute'),
      object('autoscaling/v1', 'HorizontalPodAutoscaler'),
      object('flagger.app/v1beta1', 'Canary'),
    ];
    const file = scratchFile(yaml(api, hook, ...others));
    expect(await read(file)).toMatchObject({
      others: others.map(({ kind }) => ({ raw: { kind }, file })),
      unjudged: [],
    });
  });

  test.for([
    [object('apps/v1', 'Deploymnet', pods), 'Did you mean Deployment?'],
    [object('apps/v1', 'statefulset', pods), 'Did you mean StatefulSet?'],
    [object('v1', 'pod', pods.template.spec), 'Did you mean Pod?'],
    [object('extensions/v1beta1', 'Deployment', pods), 'Did you mean apps/v1?'],
    [object('v1', 'CronJob', {}), 'Did you mean batch/v1?'],
    [object(undefined, 'Pod', pods.template.spec), 'no apiVersion'],
    [object('apps/v1', undefined, pods), 'no kind'],
    [object('apps.kruise.io/v1beta1', 'StatefulSet', pods), 'holds a pod template'],
    [object('monitoring.coreos.com/v1', 'Prometheus', { image: 'a:1' }), 'holds an image'],
    [object('postgresql.cnpg.io/v1', 'Cluster', { imageName: 'a:1' }), 'holds an image'],
    [object('helm.toolkit.fluxcd.io/v2', 'HelmRelease', { values: { image: { tag: '1' } } }), 'holds an image'],
  ])('one that may run pods is named: %j', async ([raw, why]) => {
    const { unjudged } = await read(scratchFile(yaml(api, JSON.parse(JSON.stringify(raw)))));
    expect(unjudged).toMatchObject([{ name: 'x', why: expect.stringContaining(why) }]);
  });

  test.for([
    object('apiextensions.k8s.io/v1', 'CustomResourceDefinition', { default: { containers: [{ image: 'a' }] } }),
    { ...object('v1', 'ConfigMap', {}), data: { image: 'a:1' } },
    object('v1', 'PersistentVolume', { rbd: { image: 'disk' } }),
    object('v1', 'Node', {}),
    object('kyverno.io/v1', 'ClusterPolicy', { pattern: pods }),
    object('image.toolkit.fluxcd.io/v1', 'ImageRepository', { image: 'a' }),
    object('apigateway.aws.upbound.io/v1', 'Deployment', { region: 'a' }),
    object('monitoring.coreos.com/v1', 'ServiceMonitor', { selector: { matchLabels: { image: 'a' } } }),
    { image: { repository: 'a' }, replicas: 1 },
  ])('one that runs none is not: %j', async (raw) => {
    expect((await read(scratchFile(yaml(api, raw)))).unjudged).toEqual([]);
  });

  test('where nothing else is there, the error gives the near miss', async () => {
    expect(await refusalOf(read(scratchFile(object('apps/v1', 'deployment', pods))))).toMatch(
      /no workload.*mean Deployment/,
    );
  });
});

describe('unfinished workloads', () => {
  const withImage = (image) => scratchFile(`# first\n---\n${yaml(api).replace('shop/api:v1', () => image)}`, 'a.yaml');
  const variable = (name) => `$\{${name}}`;

  test.for([
    `api:${variable('TAG')}`,
    `${variable('REGISTRY')}/api:v1`,
    `api@${variable('DIGEST')}`,
    `api:${variable('{ github.sha }')}`,
    ...'api:$(TAG) $IMAGE <IMAGE> api:<tag> api:__TAG__ api:v1-__SHA__ __image__ IMAGE_NAME api:#{tag}# api:%TAG%'.split(
      ' ',
    ),
    ...'gcr.io/PROJECT_ID/api:v1 REGISTRY/api:v1 {IMAGE} %IMAGE% @image@ "api:" api: :v1 /api:v1 ""'.split(' '),
    '',
    'api:{{ tag }}',
    '{{ .Values.image }}',
    '{{ .Values.repository }}:{{ .Values.tag }}',
    '"{{ .Values.image }}"',
  ])('the image %s is refused with its line', async (image) => {
    expect(await refusalOf(read(withImage(image)))).toMatch(/^invalid-input: .*a\.yaml".*line 12\b.*(fill|empty)/);
  });

  test.for([
    ...'auto nginx api:TAG api:PLACEHOLDER api:a__b__c api:_1 my__app/a-b.c:V1 localhost:5000/a Registry/a'.split(' '),
    `Registry.Example.com/api:v1@sha256:${'a'.repeat(64)}`,
    `${variable('ACCOUNT')}.dkr.example.com/api:v1`,
    '"[::1]:5000/api:v1"',
    '" "',
  ])('the image %s is taken', async (image) => {
    expect(namesIn(await read(withImage(image)))).toEqual(['api']);
  });

  test.for([
    ['an image volume', deployment(running('a', { volumes: [{ name: 'v', image: { reference: 'b:$B' } }] })), '"b:$B"'],
    ['an init container', deployment(running('a', { initContainers: [{ name: 'i', image: '$B' }] })), '"$B"'],
    ['a CronJob', object('batch/v1', 'CronJob', { jobTemplate: { spec: running('$B') } }), '"$B"'],
    ['a patch of replicas', deployment({ replicas: 3 }), 'line 4: Deployment/api has no containers, so it is a patch'],
    [
      'a patch of a container',
      deployment({ template: { spec: { containers: [{ name: 'a' }] } } }),
      'line 9: Deployment/api has no image',
    ],
  ])('%s is refused', async ([, raw, words]) => {
    expect(await refusalOf(read(scratchFile(yaml(raw))))).toContain(words);
  });

  test.for([
    object('apps.openshift.io/v1', 'DeploymentConfig', running('')),
    { ...deployment(running('')), metadata: { name: 'x', annotations: { 'image.openshift.io/triggers': '[]' } } },
    object('argoproj.io/v1alpha1', 'Rollout', { workloadRef: { kind: 'Deployment', name: 'api' } }),
    object('kubevirt.io/v1', 'VirtualMachine', { template: { spec: { volumes: [] } } }),
  ])('a $kind may lack an image', async (raw) => {
    expect(namesIn(await read(scratchFile(raw)))).toEqual(['x']);
  });

  test.for([{ selector: 'app=web' }, { 'skip-containers': ['api'] }, { workloads: ['web'] }])(
    'what %j leaves out may be unfinished',
    async (values) => {
      expect(namesIn(await read(withImage('$IMAGE'), values))).toEqual(['api']);
    },
  );
});

describe('a kustomize folder', () => {
  const target = { kind: 'Deployment' };
  const operation = (op, path, value) => ({ patches: [{ target, patch: dump([{ op, path, value }]) }] });
  const replacing = (path) => ({ replacements: [{ targets: [{ select: target, fieldPaths: [path] }] }] });
  const envPatch = deployment({ template: { spec: { containers: [{ name: 'api', env: [{ name: 'A' }] }] } } });
  const folder = (kustomization, more) =>
    scratch({
      'app/api.yaml': api,
      'app/kustomization.yaml': dump({ resources: ['api.yaml'], ...kustomization }),
      'base/kustomization.yaml': 'resources: [web.yaml]',
      'base/web.yaml': deployment(running('web:1'), 'web'),
      'common/kustomization.yaml': 'resources: [account.yaml, ../common]',
      'common/account.yaml': object('v1', 'ServiceAccount'),
      ...more,
    });

  test.for([
    ['a new tag', { images: [{ name: 'shop/api', newTag: 'v2' }] }],
    ['a new name', { images: [{ name: 'shop/api', newName: 'shop/gateway' }] }],
    ['a digest', { images: [{ name: 'shop/api', digest: 'sha256:1' }] }],
    [
      'a patch of the image',
      { patchesStrategicMerge: ['p.yaml'] },
      { 'app/p.yaml': deployment(running('shop/api:v2')) },
    ],
    ['a workload that is deleted', { patches: [{ patch: dump({ ...deployment({}), $patch: 'delete' }) }] }],
    ['a JSON patch of the image', operation('replace', '/spec/template/spec/containers/0/image', 'a')],
    ['a further container', operation('add', '/spec/template/spec/containers/-', { image: 'a' })],
    ['a replacement', replacing('spec.template.spec.containers.[name=api].image')],
    ['a base elsewhere', { resources: ['api.yaml', '../base'] }],
    ['a remote base', { resources: ['https://me:hidden@example.com/base?ref=v1'] }],
    ['a prefix', { namePrefix: 'prod-' }],
    ['a chart', { helmCharts: [{ name: 'a' }] }],
    ['a plugin', { transformers: ['kind: ImageTagTransformer'] }],
  ])('with %s is refused', async ([, kustomization, more]) => {
    const refusal = await refusalOf(read(folder(kustomization, more)('app')));
    expect(refusal).toMatch(/^invalid-input: .*kustomization\.yaml", line \d.*kubectl kustomize ".*app"/);
    expect(refusal).not.toContain('hidden');
  });

  test.for([
    ['resources alone', {}],
    ['labels and generated maps', { namespace: 'a', commonLabels: { a: 'b' }, configMapGenerator: [{ name: 'a' }] }],
    ['the tag that the file has', { images: [{ name: 'shop/api', newTag: 'v1' }] }],
    ['an image that nothing runs', { images: [{ name: 'other', newTag: 'v2' }] }],
    ['a patch of env', { patches: [{ path: 'p.yaml' }] }, { 'app/p.yaml': envPatch }],
    ['a patch with the same image', { patchesStrategicMerge: ['p.yaml'] }, { 'app/p.yaml': api }],
    ['a JSON patch of replicas', operation('replace', '/spec/replicas', 2)],
    ['a replacement in env', replacing('spec.template.spec.containers.0.env.0.value')],
    ['a base with no workload', { resources: ['api.yaml', '../common'] }],
    ['a plugin for labels', { transformers: ['kind: LabelTransformer'] }],
  ])('with %s is read', async ([, kustomization, more]) => {
    const { workloads } = await read(folder(kustomization, more)('app'));
    expect(workloads).toMatchObject([{ raw: api }]);
  });

  const settings = deployment(running('shop/api:v1', { volumes: [{ name: 'v', configMap: { name: 'settings' } }] }));
  const generated = { configMapGenerator: [{ name: 'settings' }] };

  const withEverything = deployment({
    template: {
      metadata: { labels: { a: 'base' }, annotations: { a: 'base' } },
      spec: {
        containers: [{ name: 'api', image: 'shop/api:v1', env: [{ name: 'A', value: 'base' }], workingDir: '/srv' }],
        volumes: settings.spec.template.spec.volumes,
      },
    },
  });
  const WRITTEN = ['labels[', 'annotations[', '.env[', 'volumes[', '.workingDir'];
  const patchOf = (spec) => ({ patches: [{ patch: dump(deployment({ template: { spec } })) }] });

  test.for([
    ['a patch of env', ['.env['], { patches: [{ path: 'p.yaml' }] }, { 'app/p.yaml': envPatch }],
    ['a JSON patch of env', ['.env['], operation('add', '/spec/template/spec/containers/0/env', [])],
    ['a patch that removes the volumes', ['volumes['], patchOf({ volumes: null })],
    ['a patch that replaces the pod', WRITTEN, patchOf({ $patch: 'replace' })],
    ['a replacement', WRITTEN, replacing('spec.template.spec.containers.0.env.0.value')],
    ['common labels', ['labels['], { commonLabels: { a: 'b' } }],
    ['common annotations', ['annotations['], { commonAnnotations: { a: 'b' } }],
    ['labels for templates', ['labels['], { labels: [{ pairs: { a: 'b' }, includeTemplates: true }] }],
    ['a generated map that it mounts', ['volumes['], generated],
    [
      "common labels and a component's patch",
      ['labels[', '.env['],
      { commonLabels: { a: 'b' }, components: ['../extra'] },
      { 'extra/kustomization.yaml': 'patches: [{ path: p.yaml }]', 'extra/p.yaml': envPatch },
    ],
  ])('with %s all but %j is compared, under strict too', async ([, leftOut, kustomization, more]) => {
    const path = folder(kustomization, { 'app/api.yaml': withEverything, ...more })('app');
    const [workload] = placeRendered(await read(path, { strict: true }), 'default').workloads;
    const compared = Object.keys(workload.template?.fields ?? {}).join();
    expect(WRITTEN.filter((field) => !compared.includes(field))).toEqual(leftOut);
    expect(workload.kustomization.path).toMatch(/kustomization\.yaml$/);
  });

  test.for([
    ['a namespace', { namespace: 'a' }],
    ['labels for metadata', { labels: [{ pairs: { a: 'b' } }] }],
    ['a generated map that it does not use', generated],
    [
      'a generated map that keeps its name',
      { ...generated, generatorOptions: { disableNameSuffixHash: true } },
      { 'app/api.yaml': settings },
    ],
    ['a patch of a Service', { patches: [{ patch: dump(object('v1', 'Service', { type: 'NodePort' })) }] }],
    ['a JSON patch of replicas', operation('replace', '/spec/replicas', 2)],
  ])('with %s the template is compared, under strict too', async ([, kustomization, more]) => {
    const { workloads } = placeRendered(await read(folder(kustomization, more)('app'), { strict: true }), 'default');
    expect(workloads).toMatchObject([{ template: { fields: expect.anything() } }]);
    expect(workloads[0].kustomization).toBeUndefined();
  });

  test.for([
    [{}, 2],
    [{ replicas: [{ name: 'api', count: 3 }] }, undefined],
    [operation('replace', '/spec/replicas', 3), undefined],
  ])('with %j the replicas to compare are %s', async ([kustomization, replicas]) => {
    const path = folder(kustomization, { 'app/api.yaml': deployment({ ...api.spec, replicas: 2 }) })('app');
    expect(placeRendered(await read(path), 'default').workloads).toMatchObject([{ replicas }]);
  });

  test('puts its own files in the namespace of the outermost kustomization that was applied', async () => {
    const overlay = (namespace) => dump({ namespace, resources: ['../app'] });
    const more = { 'prod/kustomization.yaml': overlay('prod'), 'test/kustomization.yaml': overlay('test') };
    const path = folder({ namespace: 'inner' }, more);
    const namespaces = async (paths, values) =>
      placeRendered(
        await read(
          paths.map((each) => path(each)),
          values,
        ),
        'given',
      ).workloads.map((each) => each.namespace);
    expect(await namespaces(['app', 'base'])).toEqual(['inner', 'given']);
    expect(await namespaces(['app', 'prod'])).toEqual(['prod']);
    expect(await namespaces(['app', 'prod', 'test'], { namespace: ['test'] })).toEqual(['test']);
    expect(await namespaces(['app', 'prod', 'test'])).toEqual(['given']);
  });

  test('is refused through a glob or a list too, but not for one file of it', async () => {
    const path = folder({ images: [{ name: 'shop/api', newTag: 'v2' }] });
    for (const paths of [path('app/*.yaml'), [path('app/api.yaml'), path('app/kustomization.yaml')]])
      expect(await refusalOf(read(paths))).toContain('kubectl kustomize');
    expect(namesIn(await read(path('app/api.yaml')))).toEqual(['api']);
  });
});

describe('globs', () => {
  const names = ['a.yaml', 'b.yml', 'deep/er/c.yml', '[a].yaml', '.hidden/d.yml'];
  const files = names.map((name, index) => [`k8s/${name}`, deployment(running('a'), 'abcld'[index])]);
  const path = scratch({ ...Object.fromEntries(files), 'k8s/README.md': '{{' });

  test.for([
    ['k8s/?.yaml', 'a'],
    ['k8s/**/*.yml', 'bc'],
    ['k8s/?.{yaml,yml}', 'ab'],
    ['k8s/*', 'abcl'],
    ['k8s/**', 'abcl'],
    ['*/deep', 'c'],
    ['k8s/[a].yaml', 'l'],
  ])('%s', async ([glob, expected]) => {
    for (const given of [path(glob), relative('.', path(glob))]) {
      const found = await read(OPTIONS.rendered.type.read(given, 'rendered'));
      expect(namesIn(found).sort().join('')).toBe(expected);
    }
  });

  test('one that matches nothing is refused, even beside one that does', async () => {
    expect(await refusalOf(read([path('k8s/*.yaml'), path('k8s/*.json')]))).toMatch(/\*\.json" matches no file/);
  });
});

test.for(['$APP-api', 'Api', 'api ', '\u001b[1mapi'])('the name %j is refused, unless it is left out', async (name) => {
  const file = scratchFile(yaml(deployment(running('a:1'), name), api));
  expect(await refusalOf(read(file))).toContain(`line 4: no Deployment can have the name ${JSON.stringify(name)}`);
  expect(await refusalOf(read(file, { workloads: ['api'] }))).toBe('It was read.');
});

test('a comment in JSON is named', async () => {
  const file = scratchFile(`// exported\n${JSON.stringify(api, null, 2)}`);
  expect(await refusalOf(read(file))).toContain('line 1 is a comment, which JSON does not allow');
});
