import type { Code } from '../model/codes.js';
import type { HttpRule } from '../model/http.js';
import type { Image, Version } from '../model/image.js';
import type { PathTest } from '../model/jsonpath.js';
import type { ServiceSpec } from '../model/network.js';
import type { LabelSelector, Template } from '../model/objects.js';
import { ALL_NAMESPACES } from '../model/resource.js';
import type { ObjectRef } from '../types.js';
import type { Kind } from './status/kinds/kind.js';
import type { Anchor } from './versions/anchor.js';

/** Which workloads are looked at, and how their images are named. */
export interface Scope {
  namespaces: readonly string[];
  /** For what names none: the first of the input, else the context's. Rendered files do not change it. */
  ownNamespace: string;
  isNamespaceGiven: boolean;
  /** Those of `namespaces` that are watched only in case the deploy command goes there. Unset where it has no say. */
  inferredNamespaces?: readonly string[];
  kinds: readonly Kind[];
  /** Those of `kinds` that were asked for by name, and so must be served. */
  namedKinds: readonly Kind[];
  /** Whether the others may also be left out where the account may not list them. */
  takesWhatIsAllowed?: boolean;
  anchor?: Anchor;
  selector?: LabelSelector;
  skip: readonly string[];
}

/** What a PASS takes. Times are in milliseconds. */
export interface Criteria extends Scope {
  expected: Manifest | Images | Tag | Rendered | HealthOnly;
  /** Those of `kinds` in which a workload is judged because it runs an expected version. */
  versionedKinds: readonly Kind[];
  narrowing?: Narrowing;
  since?: Since;
  /** How long before this run its job began, where that is known. */
  jobAge?: number;
  /** This run applies the deploy with the user's command. Only `judge/deploy/` asks: everything else reads the Deploy. */
  wrapsCommand: boolean;
  /** Helm's records may be read for every release, and not only for those that `helm-release` names. */
  mayReadAnyRelease?: boolean;
  /** Whether `restartThreshold` was given, and is not the default. */
  hasOwnThreshold: boolean;
  required: readonly string[];
  minUptime?: number;
  restartThreshold: number;
  restartWindow: number;
  /** Patterns of workload names. The empty pattern fits all. */
  allowZeroReplicas: readonly string[];
  ignoreTerminatingPods: boolean;
  allowMixedDigests: boolean;
  dryRun: boolean;
  /** The input `fail-fast-grace`. */
  grace: number;
  strict: boolean;
  /** An empty `part` fits all. */
  ignored: readonly { code: Code; part: string }[];
  waitFor: readonly WaitRule[];
  http: readonly HttpRule[];
  advisories: 'off' | 'warn' | 'fail';
  ignoredAdvisories: readonly string[];
  logLines: number;
}

export interface Manifest {
  type: 'manifest';
  versions: ReadonlyMap<string, Version>;
  /** Manifest key → image name. */
  aliases: ReadonlyMap<string, string>;
}

export interface Images {
  type: 'images';
  repositories: readonly Repository[];
}

export interface Repository {
  component: string;
  /** One path, on each host that it was listed with. */
  names: readonly Image[];
  version: Version;
}

/** Only the cluster can show which repositories it is of. */
export interface Tag {
  type: 'tag';
  tag: string;
}

/** No version is expected. */
export interface HealthOnly {
  type: 'health';
}

/** A workload has to fit both lists, where they are not empty. */
export interface Narrowing {
  workloads: readonly WorkloadName[];
  releases: readonly string[];
}

export interface WorkloadName {
  /** As it was typed. */
  text: string;
  kind?: Kind;
  name: string;
}

/** A time on the cluster's clock, or how long before the run began. */
export type Since = { time: number } | { ago: number };

export interface Rendered {
  type: 'rendered';
  workloads: readonly RenderedWorkload[];
  /** The Services and routes in the files. */
  others: readonly RenderedObject[];
  /** All in the files that is no workload and no hook. */
  objects: readonly (RenderedObject & { group: string })[];
  /** Helm's hooks and tests in the files. One that is absent is no fault. */
  hooks?: readonly (RenderedObject & { images: readonly string[] })[];
  /** What may run pods, but is of no kind that is judged. `why` is a sentence. */
  unjudged: readonly (RenderedObject & { why: string })[];
}

export interface RenderedWorkload {
  component: string;
  kind: Kind;
  namespace: string;
  name: string;
  file: string;
  /** Undefined stands for any image. */
  images: ReadonlyMap<string, Image | undefined>;
  template: Pick<Template, 'fields'> | undefined;
  /** The kustomization that can change its template. Its `fields` are not compared, or without them only images are. */
  kustomization?: { path: string; fields?: readonly string[] };
  /** Unset where the files give none, or a kustomization can change them. */
  replicas?: number;
  /** In a replay: some of its hidden values cannot be compared. */
  lacksValues?: boolean;
  hasNoReplicas: boolean;
  /** A Job that its TTL removes once it has finished. */
  removesItself: boolean;
}

export type RenderedObject = ObjectRef & {
  file: string;
  /** What a Service is to have. Unset where a kustomization may have changed that. */
  service?: ServiceSpec;
};

export interface WaitRule {
  line: string;
  typeName: string;
  name: string;
  /** Unset, it is `ownNamespace`. */
  namespace?: string;
  test:
    | { type: 'create' | 'delete' }
    | { type: 'revision'; commit: string }
    | { type: 'condition'; condition: string; status: string }
    | ({ type: 'jsonpath' } & PathTest);
}

export function isWatched(namespace: string, { namespaces }: Pick<Criteria, 'namespaces'>): boolean {
  return namespaces.includes(namespace) || namespaces.includes(ALL_NAMESPACES);
}
