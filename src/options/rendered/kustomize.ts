// The files of a kustomize folder can be used as they are only if kustomize does not change their images.
import { existsSync } from 'node:fs';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { mapsIn, parseDocuments } from '../../files/yaml.js';
import { badInput } from '../../model/errors.js';
import { parseImage } from '../../model/image.js';
import { type AnyMap, asList, asMap, asMaps } from '../../text/parse.js';
import { quoted } from '../../text/words.js';
import { isFolder, KUSTOMIZATION_NAMES, mapsWithin, type ParsedFile, placeIn, type ReadFile } from './files.js';
import { ANY_FIELD, isOtherThanWorkload, isWorkload, type Layer, patchedFields, refersTo } from './overlay.js';

const HARMLESS_PLUGIN =
  /^((Label|Annotations|Namespace|ReplicaCount)Transformer|(ConfigMap|Secret|SopsSecret)Generator|ksops)$/;
const CHANGES_SPECS = /^(patches.*|replacements|replicas|transformers|vars|commonLabels|labels)$/;
/** Matches a JSON patch's path to an image, or to something that contains one. */
const PATH_TO_IMAGE =
  /\/image(\/reference)?$|\/(containers|initContainers)(\/[^/]+)?$|\/(spec|template|jobTemplate)$|^(\/metadata\/name)?$/;

const LABELS = ['labels', 'matchLabels'];
const REFERENCES = ['valueFrom', 'envFrom', 'volumes', 'imagePullSecrets'];

/** This is what one entry of a kustomization does to the workloads. */
interface Effect {
  /** If the entry can change which images run, this says how. */
  changeOfImages?: string | false;
  /** These are the names of the pod template's fields that the entry can change, such as `env`. */
  fields?: string[];
  namespace?: unknown;
}

/** Throws if a kustomization can change which images run. It collects their layers, and the files that are patches. */
export class KustomizeCheck {
  readonly patchFiles = new Set<ParsedFile>();
  /** The keys are absolute paths. */
  readonly layers = new Map<string, Layer>();
  private readonly given: Map<string, ParsedFile>;

  constructor(
    private readonly files: readonly ParsedFile[],
    private readonly read: ReadFile,
  ) {
    this.given = new Map(files.map((file) => [resolve(file.path), file]));
  }

  async refuseChanges(file: ParsedFile, root = file): Promise<void> {
    if (this.layers.has(resolve(file.path))) return;
    const layer: Layer = { file, includes: [], templateChanges: [], changesSpecs: false };
    this.layers.set(resolve(file.path), layer);
    const kustomization = asMap(file.documents.find(Boolean));
    for (const [field, value] of Object.entries(kustomization)) {
      for (const entry of [value].flat().filter(Boolean)) {
        const { changeOfImages, fields = [], namespace } = await this.effectOf(field, entry, layer, root);
        if (changeOfImages)
          throw badInput(
            `${placeIn(file, kustomization, field)}: ${field} ${changeOfImages}, so the files alone do not say which images run.`,
            `Run kubectl kustomize ${quoted(dirname(root.path))} > rendered.yaml, or the same for the overlay that was applied, and give that file.`,
          );
        if (namespace) layer.namespace = String(namespace);
        layer.changesSpecs ||= CHANGES_SPECS.test(field);
        layer.templateChanges.push(...fields.map((name) => ({ path: file.path, name })));
      }
    }
  }

  private async effectOf(field: string, entry: unknown, layer: Layer, root: ParsedFile): Promise<Effect> {
    const folder = dirname(layer.file.path);
    const { path, patch, target, name, options, includeSelectors, includeTemplates } = asMap(entry);
    switch (field) {
      case 'namespace':
        return { namespace: entry };
      case 'images':
      case 'imageTags':
        return {
          changeOfImages:
            this.containers().some(({ image }) => changesImage(asMap(entry), image)) && 'changes an image',
        };
      case 'namePrefix':
      case 'nameSuffix':
        return { changeOfImages: 'renames the workloads' };
      case 'helmCharts':
      case 'helmChartInflationGenerator':
        return { changeOfImages: 'adds a chart' };
      case 'resources':
      case 'bases':
      case 'components':
        if (await this.addsWorkloads(within(folder, entry), root))
          return { changeOfImages: `brings in ${sourceName(String(entry))}` };
        this.include(layer, within(folder, entry), field === 'components');
        return {};
      case 'commonLabels':
        return { fields: Object.keys(asMap(entry)).length ? LABELS : [] };
      case 'commonAnnotations':
        return { fields: Object.keys(asMap(entry)).length ? ['annotations'] : [] };
      case 'labels':
        return { fields: includeSelectors || includeTemplates ? LABELS : [] };
      case 'configMapGenerator':
      case 'secretGenerator': {
        // Kustomize adds a hash to the generated name, also in the pod templates that refer to it.
        const { generatorOptions } = asMap(layer.file.documents.find(Boolean));
        const keepsName = [options, generatorOptions].some((each) => asMap(each).disableNameSuffixHash);
        return { fields: !keepsName && this.workloads().some(({ spec }) => refersTo(spec, name)) ? REFERENCES : [] };
      }
      case 'patches':
      case 'patchesJson6902':
      case 'patchesStrategicMerge': {
        const patches = mapsIn(await this.documentsOf(path ?? patch ?? entry, folder));
        const changesImages = patches.some((each) => this.patchChangesImages(each, asMap(target)));
        return {
          changeOfImages: changesImages && 'changes an image or a container',
          fields: patches.flatMap((each) => patchedFields(each, asMap(target))),
        };
      }
      case 'replacements': {
        const replacements = path ? mapsIn(await this.documentsOf(path, folder)) : [asMap(entry)];
        const targets = replacements.flatMap((each) => asMaps(each.targets));
        const inWorkloads = targets.filter(({ select }) => !isOtherThanWorkload(asMap(select)));
        return {
          changeOfImages: inWorkloads.some(replacesImage) && 'sets an image',
          fields: inWorkloads.length ? [ANY_FIELD] : [],
        };
      }
      case 'transformers':
      case 'generators': {
        const plugins = mapsIn(await this.documentsOf(entry, folder));
        const kinds = plugins.map(({ kind }) => String(kind));
        const setter = field === 'transformers' ? plugins[kinds.indexOf('NamespaceTransformer')] : undefined;
        return {
          changeOfImages: !(kinds.length && kinds.every((kind) => HARMLESS_PLUGIN.test(kind))) && 'runs a plugin',
          fields: kinds.every((kind) => /^(Namespace|ReplicaCount)Transformer$/.test(kind)) ? [] : [ANY_FIELD],
          namespace: asMap(setter?.metadata).namespace,
        };
      }
      default:
        return { fields: field === 'vars' ? [ANY_FIELD] : [] };
    }
  }

  private include(layer: Layer, source: string, isComponent: boolean): void {
    const path = resolve(kustomizationIn(source) ?? source);
    layer.includes.push(path);
    // A component acts on all that its parent has.
    const component = isComponent && this.layers.get(path);
    if (!component) return;
    layer.namespace ??= component.namespace;
    layer.templateChanges.push(...component.templateChanges);
    layer.changesSpecs ||= component.changesSpecs;
  }

  /** Whether a resource adds workloads that the given files lack. A remote resource is assumed to. */
  private async addsWorkloads(path: string, root: ParsedFile): Promise<boolean> {
    if (this.given.has(resolve(path))) return false;
    if (!existsSync(path)) return true;
    if (!isFolder(path)) return mapsIn((await this.read(path)).documents).some(isWorkload);
    const inner = kustomizationIn(path);
    if (inner) await this.refuseChanges(this.given.get(resolve(inner)) ?? (await this.read(inner)), root);
    return false;
  }

  /** A patch or a plugin is a file's name, or the text itself. */
  private async documentsOf(source: unknown, folder: string): Promise<unknown[]> {
    const path = within(folder, source);
    if (isFolder(path)) return [];
    if (/[\n{]|: /.test(String(source))) return parseDocuments(String(source), `A patch in rendered ${quoted(folder)}`);
    const file = this.given.get(resolve(path)) ?? (await this.read(path));
    this.patchFiles.add(file);
    return file.documents;
  }

  private patchChangesImages(patch: AnyMap, target: AnyMap): boolean {
    if (isOtherThanWorkload(target.kind ? target : patch)) return false;
    if (patch.op) {
      const places = [patch.path, patch.op === 'move' ? patch.from : undefined].filter((each) => each !== undefined);
      const addsImage = mapsWithin(patch.value).some((each) => asMap(each.image).reference);
      return patch.op !== 'test' && (addsImage || places.some((place) => PATH_TO_IMAGE.test(String(place))));
    }
    const name = Object.keys(target).length ? target.name : asMap(patch.metadata).name;
    const written = this.containers(/^[\w-]+$/.test(String(name ?? '')) ? name : undefined);
    const setsAnother = ({ name, image, $patch }: AnyMap) => {
      const namesakes = written.filter((each) => each.name === name);
      return $patch || (image && (!namesakes.length || namesakes.some((each) => each.image !== image)));
    };
    const isVolume = ({ image }: AnyMap) => asMap(image).reference;
    return Boolean(patch.$patch) || containersIn(patch).some(setsAnother) || mapsWithin(patch).some(isVolume);
  }

  private workloads(): AnyMap[] {
    return this.files
      .filter((file) => !this.patchFiles.has(file))
      .flatMap((file) => mapsIn(file.documents))
      .filter(isWorkload);
  }

  /** Returns the containers of all workloads in the files, or only of the named one. */
  private containers(workloadName?: unknown): AnyMap[] {
    return this.workloads()
      .filter((each) => !workloadName || asMap(each.metadata).name === workloadName)
      .flatMap((workload) => [...containersIn(workload), ...imageVolumesIn(workload)]);
  }
}

function containersIn(object: AnyMap): AnyMap[] {
  return mapsWithin(object.spec).flatMap((each) => [...asMaps(each.initContainers), ...asMaps(each.containers)]);
}

function imageVolumesIn(object: AnyMap): AnyMap[] {
  return mapsWithin(object.spec)
    .flatMap(({ volumes }) => asMaps(volumes))
    .map(({ image }) => ({ image: asMap(image).reference }));
}

function changesImage({ name, newName, newTag, digest, tagSuffix }: AnyMap, reference: unknown): boolean {
  if (typeof reference !== 'string') return false;
  const repositoryOf = (image: unknown) => parseImage(String(image)).path.join('/');
  const image = parseImage(reference);
  const isNamed = /[*+([]/.test(String(name)) || repositoryOf(name) === repositoryOf(reference);
  const differs = (wanted: unknown, written: string | undefined) => Boolean(wanted) && String(wanted) !== written;
  return (
    isNamed &&
    (differs(newName && repositoryOf(newName), repositoryOf(reference)) ||
      differs(newTag, image.digest && !digest ? undefined : image.tag) ||
      differs(digest, image.digest) ||
      Boolean(tagSuffix))
  );
}

function replacesImage({ fieldPaths }: AnyMap): boolean {
  return asList(fieldPaths).some((path) => PATH_TO_IMAGE.test(`/${String(path).replaceAll('.', '/')}`));
}

function kustomizationIn(folder: string): string | undefined {
  return KUSTOMIZATION_NAMES.map((name) => join(folder, name)).find((each) => existsSync(each));
}

function within(folder: string, path: unknown): string {
  return isAbsolute(String(path)) ? String(path) : join(folder, String(path));
}

/** Removes the credentials that a URL may hold. */
function sourceName(entry: string): string {
  return quoted(entry.replace(/\/\/[^/]*@/, '//').replace(/\?.*/s, ''));
}
