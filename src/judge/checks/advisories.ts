import { parseImage } from '../../model/image.js';
import { SERVICES, type Service, selects } from '../../model/network.js';
import { type Container, matchesLabels } from '../../model/objects.js';
import { DISRUPTION_BUDGETS, type DisruptionBudget } from '../../model/surroundings.js';
import { count, groupBy, some, unique } from '../../text/words.js';
import type { Advisory } from '../../types.js';
import { isJudgedForHealthOnly } from '../deploy/deploy.js';
import type { Issue } from '../issue.js';
import type { Assessment } from '../status/assessment.js';
import { refOf } from '../workloads.js';
import type { CheckContext, CheckFor } from './check.js';

interface AdvisedWorkload extends Pick<Assessment, 'kind' | 'object' | 'state' | 'template'> {
  containers: readonly Container[];
  /** The budgets that select its pods. Undefined if they could not be read. */
  budgets: readonly DisruptionBudget[] | undefined;
  /** The Services of its namespace. */
  services: readonly Service[];
}

interface Rule {
  why: string;
  fix: string;
  /** It was added after workflows had come to rely on `advisories: fail`, so it does not count there. */
  neverFails?: true;
  /** Whether the advisory applies. A list gives the details, such as containers, and applies if it is not empty. */
  test(subject: AdvisedWorkload): boolean | readonly string[];
}

const isOf =
  (...kinds: string[]) =>
  ({ kind }: AdvisedWorkload) =>
    kinds.includes(kind.name);
const isScalable = isOf('Deployment', 'StatefulSet', 'Rollout', 'DeploymentConfig');
const isMachine = isOf('VirtualMachine');
const isBatch = isOf('Job', 'CronJob');
const serves = (subject: AdvisedWorkload) =>
  isScalable(subject) ||
  isOf('DaemonSet')(subject) ||
  (isOf('Pod')(subject) && subject.state.current[0]?.spec.restartPolicy === 'Always');

/** A virtual machine's containers are only disks. */
function containersWhere(test: (container: Container) => unknown) {
  return (subject: AdvisedWorkload) =>
    isMachine(subject) ? [] : subject.containers.filter(test).map((each) => each.name);
}

export const ADVISORIES: Readonly<Record<string, Rule>> = {
  'mutable-tag': {
    why: '`latest`, or no tag, can be another image at every pull.',
    fix: 'Use a tag that never moves, or pin the digest.',
    test: ({ containers }) =>
      containers
        .filter(({ image }) => !image.includes('@') && parseImage(image).tag === 'latest')
        .map((each) => each.name),
  },
  'no-readiness-probe': {
    why: 'Without a readiness probe a pod gets traffic, and counts as rolled out, as soon as it starts.',
    fix: 'Add a readinessProbe.',
    test: (subject) => serves(subject) && containersWhere((each) => !each.role && !each.hasReadinessProbe)(subject),
  },
  'no-prestop': {
    why: 'A pod that is told to stop still gets requests for a moment, so some can fail during each rollout.',
    fix: 'Add a lifecycle.preStop hook that sleeps for 5 to 10 seconds.',
    neverFails: true,
    test(subject) {
      const { services, template } = subject;
      const isRolled = isScalable(subject) || isOf('DaemonSet')(subject);
      // The first recordings hold no fields.
      const fields = isRolled && services.some((each) => selects(each, template?.labels)) && template?.fields;
      return fields ? !Object.keys(fields).some((field) => field.includes('.lifecycle.preStop.')) : false;
    },
  },
  'liveness-same-as-readiness': {
    why: 'A pod that is only busy, or has lost a dependency, is restarted where it should be taken out of service.',
    fix: 'Let the liveness probe check only that the process itself works.',
    test: containersWhere((each) => each.traits?.sameProbes),
  },
  'no-requests': {
    why: 'Without requests the scheduler reserves nothing, and the pod is the first to be evicted.',
    fix: 'Set resources.requests for CPU and memory.',
    test: containersWhere((each) => each.role !== 'init' && !each.traits?.hasRequests),
  },
  'no-memory-limit': {
    why: "A leak can use up the whole node's memory.",
    fix: 'Set resources.limits.memory.',
    test: containersWhere((each) => each.role !== 'init' && !each.memoryLimit),
  },
  'single-replica': {
    why: 'Any restart, eviction or node failure is an outage.',
    fix: 'Run two replicas or more.',
    test: (subject) => isScalable(subject) && subject.state.desired === 1,
  },
  'replicas-on-one-node': {
    why: 'One node failure takes every replica down.',
    fix: 'Add topologySpreadConstraints or pod anti-affinity.',
    test(subject) {
      const nodes = subject.state.current.flatMap((pod) => pod.spec.nodeName ?? []);
      return isScalable(subject) && nodes.length > 1 && nodes.every((node) => node === nodes[0]) && nodes.slice(0, 1);
    },
  },
  'no-disruption-budget': {
    why: 'A node drain may evict all replicas at once.',
    fix: 'Add a PodDisruptionBudget with maxUnavailable: 1.',
    test: (subject) => isScalable(subject) && subject.state.desired > 1 && subject.budgets?.length === 0,
  },
  'disruption-budget-blocks-drain': {
    why: 'Its PodDisruptionBudget allows no eviction even when all is well, so node upgrades hang.',
    fix: 'Allow one unavailable pod, or add a replica.',
    test: (subject) =>
      isScalable(subject) &&
      (subject.budgets ?? []).filter((each) => allowsNoEviction(each, subject.state.desired)).map((each) => each.name),
  },
  'may-run-as-root': {
    why: 'Nothing in the spec keeps the container from running as root.',
    fix: 'Set securityContext.runAsNonRoot: true.',
    test: containersWhere((each) => !each.traits?.nonRoot),
  },
  privileged: {
    why: 'A privileged container can do anything on its node.',
    fix: 'Drop securityContext.privileged, and add only the capabilities it needs.',
    test: containersWhere((each) => each.traits?.privileged),
  },
  'secret-in-env': {
    why: 'A literal env value can be read by anyone who can read the workload.',
    fix: 'Move it to a Secret, and use valueFrom.secretKeyRef.',
    test: ({ containers }) => unique(containers.flatMap((each) => each.traits?.secretEnv ?? [])),
  },
  'unbounded-job': {
    why: 'A Job without a deadline can hang for ever.',
    fix: 'Set activeDeadlineSeconds.',
    test: (subject) => isBatch(subject) && !('activeDeadlineSeconds' in subject.object.spec),
  },
  'bare-pod': {
    why: 'Nothing replaces a pod without a controller when it is evicted or its node fails.',
    fix: 'Run it in a Deployment or a Job.',
    test: isOf('Pod'),
  },
};

function allowsNoEviction(
  { spec: { minAvailable, maxUnavailable }, status }: DisruptionBudget,
  replicas: number,
): boolean {
  // The budget may cover other workloads' pods too.
  const covered = Math.max(replicas, status.expectedPods ?? 0);
  const pods = (amount: number | string) =>
    typeof amount === 'number' ? amount : Math.ceil((Number.parseFloat(amount) * covered) / 100);
  return (
    replicas > 0 && (maxUnavailable === undefined ? pods(minAvailable ?? 0) >= covered : pods(maxUnavailable) === 0)
  );
}

export const advisoriesCheck: CheckFor = ({ advisories: mode, ignoredAdvisories, kinds }) => {
  if (mode === 'off' || !kinds.length) return undefined;
  const advisories = (context: CheckContext) => advise(context, ignoredAdvisories);
  return {
    feeds: [
      { resource: DISRUPTION_BUDGETS, need: mode === 'fail' ? 'if-allowed' : 'optional' },
      { resource: SERVICES, need: 'optional' },
    ],
    runs: 'at-verdict',
    issues: (context) =>
      mode === 'fail' && context.verdict === 'PASS'
        ? advisories({ ...context, assessments: context.assessments.filter((each) => !isJudgedForHealthOnly(each)) })
            .filter(({ id }) => !ADVISORIES[id]?.neverFails)
            .map(issueOf)
        : [],
    advisories,
  };
};

function issueOf({ id, why, fix, objects }: Advisory): Issue {
  const message = `The advisory ${id} applies to ${count(objects.length, 'workload')} (${some(objects.map(({ kind, name }) => `${kind}/${name}`))}). ${why}`;
  return { code: 'advisory-raised', message, nextStep: `${fix} Or list ${id} in advisories-ignore.` };
}

function advise({ assessments, view, lookups }: CheckContext, ignored: readonly string[]): Advisory[] {
  const budgets = view.all(DISRUPTION_BUDGETS);
  const services = groupBy(view.all(SERVICES), (each) => each.namespace);
  const areRead = new Map(
    unique(assessments.map(({ object }) => object.namespace)).map((namespace) => [
      namespace,
      lookups.stateOf(DISRUPTION_BUDGETS, namespace) === 'read',
    ]),
  );
  const subjects = assessments.map(({ kind, object, state, template }): AdvisedWorkload => {
    const covers = ({ namespace, spec }: DisruptionBudget) =>
      namespace === object.namespace && spec.selector && matchesLabels(spec.selector, template?.labels);
    return {
      kind,
      object,
      state,
      template,
      services: services.get(object.namespace) ?? [],
      containers: template?.containers ?? [],
      budgets: areRead.get(object.namespace) ? budgets.filter(covers) : undefined,
    };
  });
  return Object.entries(ADVISORIES).flatMap(([id, { why, fix, test }]) => {
    const objects: Advisory['objects'] = [];
    for (const subject of ignored.includes(id) ? [] : subjects) {
      const result = test(subject);
      if (result === true) objects.push(refOf(subject));
      else if (result !== false && result.length) objects.push({ ...refOf(subject), detail: result.join(', ') });
    }
    return objects.length ? [{ id, why, fix, objects }] : [];
  });
}
