import { selects } from '../../../model/network.js';
import type { KubeObject, Pod } from '../../../model/objects.js';
import type { Resource } from '../../../model/resource.js';
import type { Criteria } from '../../criteria.js';
import { releaseOf } from '../../deploy/narrowing.js';
import { Lookups } from '../../lookups.js';
import type { Assessment } from '../../status/assessment.js';
import { previousRevision } from '../../status/earlier-revisions.js';
import { deployedObject } from '../../workloads.js';
import type { CheckContext } from '../check.js';
import type { Selecting } from './services.js';

/** Tells the Services and routes of the judged workloads from everyone else's. */
export class Ownership {
  private readonly byPod: Map<Pod, Assessment>;

  constructor(
    private readonly criteria: Criteria,
    private readonly context: CheckContext,
  ) {
    this.byPod = new Map(
      context.assessments.flatMap((workload) => workload.state.current.map((pod) => [pod, workload] as const)),
    );
  }

  /** The judged workload whose pods or previous template it selects, or whose name it has. */
  workloadOf({ service, pods }: Selecting): Assessment | undefined {
    const { assessments, view } = this.context;
    const nearby = assessments.filter(({ object }) => object.namespace === service.namespace);
    // Only what is known already: a warning is worth no further read.
    const known = { view, lookups: new Lookups(this.context.journal) };
    return (
      pods.map((pod) => this.byPod.get(pod)).find(Boolean) ??
      nearby.find(({ template }) => selects(service, template?.labels)) ??
      this.named(service.namespace, service.name) ??
      nearby.find((workload) => !pods.length && selects(service, previousRevision(workload, known)?.template?.labels))
    );
  }

  named(namespace: string, name: string): Assessment | undefined {
    return this.context.assessments.find(
      (each) => each.object.namespace === namespace && deployedObject(each).name === name,
    );
  }

  /** Whether it is in the rendered files, or in the Helm release of a judged workload. */
  cameAlong(resource: Resource, object: KubeObject): boolean {
    const release = releaseOf({ object });
    const isOfRelease = (each: Assessment) => each.object.namespace === object.namespace && releaseOf(each) === release;
    return (
      this.fileOf(resource, object) !== undefined ||
      (release !== undefined && this.context.assessments.some(isOfRelease))
    );
  }

  fileOf({ kind }: Resource, { namespace, name }: KubeObject): string | undefined {
    const { expected } = this.criteria;
    const others = expected.type === 'rendered' ? expected.others : [];
    return others.find((each) => each.kind === kind && each.namespace === namespace && each.name === name)?.file;
  }
}
