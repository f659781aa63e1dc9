import { badInput } from '../../model/errors.js';
import type { KubeObject } from '../../model/objects.js';
import {
  type AnswerTo,
  type FoundObject,
  keyOfRead,
  type Read,
  type Survey,
  type SurveyRead,
} from '../../model/reads.js';
import { ALL_NAMESPACES, apiType, idOf, isOfType, type Resource } from '../../model/resource.js';
import type { RawObject } from '../../model/trim.js';
import { quoted, unique } from '../../text/words.js';
import { matchType, type NamedType } from '../http/api-types.js';
import { type Change, type Feed, isNeeded, keyOf, type Source, type Target } from '../source.js';
import { foundObject, typesToSurvey, withoutStrangers } from '../survey.js';
import { unrecorded } from './format.js';

const SHORT_NAMES: Record<string, string> = {
  Pod: 'po',
  Service: 'svc',
  ConfigMap: 'cm',
  Deployment: 'deploy',
  StatefulSet: 'sts',
  DaemonSet: 'ds',
  ReplicaSet: 'rs',
  CronJob: 'cj',
  Ingress: 'ing',
  PersistentVolumeClaim: 'pvc',
  HorizontalPodAutoscaler: 'hpa',
  Namespace: 'ns',
  Node: 'no',
};

/** Reads the output of `kubectl get`, which shows one moment of a cluster. */
export class DumpSource implements Source {
  readonly isStill = true;
  readonly target: Target;
  private readonly pending: Change[] = [];

  constructor(
    private readonly objects: readonly RawObject[],
    private readonly savedAt: number,
  ) {
    const namespaces = unique(
      objects.flatMap((each) => (each.metadata?.namespace ? [String(each.metadata.namespace)] : [])),
    );
    this.target = { context: 'replay', server: '', namespaces: namespaces.length ? namespaces : ['default'] };
  }

  hasEnded = () => !this.pending.length;
  elapsed = () => 0;
  now = () => this.savedAt;

  follow(feeds: readonly Feed[]): void {
    const changes = feeds.map((feed): Change => {
      const objects = this.objectsOf(feed.resource, feed.namespace);
      // If the file has no object of a type, the cluster may still have had some.
      if (!objects.length && !isNeeded(feed)) return unrecorded(feed, 'file');
      return { feed: keyOf(feed), type: 'list', objects };
    });
    this.pending.push(...changes);
  }

  next = async () => this.pending.splice(0);
  reread = () => [];

  resolve = async (typeName: string) => matchType(typeName, this.types());

  /** The file does not say which types have a status, so any may. */
  private types(): NamedType[] {
    return this.objects.map(({ apiVersion = '', kind = '', metadata }) => ({
      ...apiType(
        apiVersion,
        kind,
        kind.toLowerCase().replace(/(s|[^aeiou]y)?$/, (end) => (end === 's' ? 'ses' : end ? `${end[0]}ies` : 's')),
      ),
      clusterScoped: !metadata?.namespace,
      hasStatus: true,
      shortNames: [SHORT_NAMES[kind] ?? ''],
    }));
  }

  read = async <R extends Read>(read: R) => this.answerTo(read) as AnswerTo<R> | undefined;

  ask(read: Read): void {
    this.pending.push({ feed: keyOfRead(read), type: 'answer', answer: this.answerTo(read) });
  }

  pin = <T>(_key: string, make: () => T) => make();

  close(): void {}

  private answerTo(read: Read): KubeObject[] | Survey | undefined {
    if (read.type === 'survey') return this.survey(read);
    if (read.type !== 'list') return undefined;
    const objects = this.objectsOf(read.resource, read.namespace ?? '', read.labelSelector).filter(
      ({ name }) => name === (read.name ?? name) && (read.names?.includes(name) ?? true),
    );
    return objects.length ? objects : undefined;
  }

  private survey(read: SurveyRead): Survey {
    const types = typesToSurvey(read, this.types()).map((type) => ({
      type,
      objects: (type.clusterScoped ? [''] : read.namespaces).flatMap(
        (namespace) => this.objectsOf({ ...type, id: idOf(type), trim: foundObject }, namespace) as FoundObject[],
      ),
    }));
    return { types: withoutStrangers(read, types), lists: 0, isPartial: true };
  }

  /** Our own selectors only ever ask for equal labels. */
  private objectsOf(resource: Resource, namespace: string, selector = resource.labelSelector) {
    const labels = selector?.split(',').map((pair) => pair.split('=')) ?? [];
    const namespaceOf = (raw: RawObject) =>
      resource.clusterScoped ? '' : String(raw.metadata?.namespace ?? this.target.namespaces[0]);
    const isWanted = (raw: RawObject & { type?: string }) =>
      isOfType(raw, resource) &&
      labels.every(([key = '', value]) => raw.metadata?.labels?.[key] === value) &&
      (resource.clusterScoped || [ALL_NAMESPACES, namespaceOf(raw)].includes(namespace)) &&
      (raw.kind !== 'Event' || raw.type === 'Warning');
    return this.objects.filter(isWanted).map((raw) => {
      try {
        return { ...resource.trim(raw), namespace: namespaceOf(raw) };
      } catch {
        throw badInput(
          `replay has a malformed ${raw.kind} ${quoted(String(raw.metadata?.name))}.`,
          'Save it again with kubectl get -o json.',
        );
      }
    });
  }
}
