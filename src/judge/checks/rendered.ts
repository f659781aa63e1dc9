import { groupBy, some, unique } from '../../text/words.js';
import { isAutoscaled } from '../status/scaling.js';
import type { CheckFor, CheckIssue } from './check.js';

/** Warns if a workload has other replicas than the rendered files give, unless something else is known to scale it. */
export const renderedReplicasCheck: CheckFor = (criteria) => {
  const { expected } = criteria;
  if (expected.type !== 'rendered' || expected.workloads.every(({ replicas }) => replicas === undefined))
    return undefined;
  return {
    runs: 'if-strict',
    issues: ({ assessments, lookups }) =>
      assessments.flatMap((workload): CheckIssue[] => {
        const { written, object, target, arrival, state } = workload;
        const { replicas } = object.spec as { replicas?: number };
        if (written?.replicas === undefined || replicas === undefined || replicas === written.replicas) return [];
        // Flagger scales its target, and an idle workload has a finding of its own.
        if (target || state.idle || !arrival.mayBeDeploy) return [];

        if (isAutoscaled(workload, lookups) !== false) return [];
        const message = `It differs from ${written.file}: replicas is ${replicas}, not ${written.replicas}, and no autoscaler owns it.`;
        return [
          {
            code: 'template-differs',
            severity: 'warning',
            workload,
            topic: 'replicas',
            message,
            nextStep:
              'Check that these files were applied. If something else scales it, set ignore: template-differs=replicas.',
          },
        ];
      }),
  };
};

/** Adds a note if a kustomization kept the templates, or parts of them, from being compared. */
export const imagesOnlyCheck: CheckFor = ({ expected }) => {
  const patched = expected.type === 'rendered' ? expected.workloads.filter((each) => each.kustomization) : [];
  if (!patched.length) return undefined;
  return {
    runs: 'at-verdict',
    issues: () =>
      [...groupBy(patched, (each) => String(each.kustomization?.path))].map(([path, workloads]) => {
        const components = workloads.map((each) => each.component);
        const fields = unique(workloads.flatMap((each) => each.kustomization?.fields ?? []));
        return {
          code: 'not-checked',
          severity: 'info',
          topic: path,
          components,
          message: workloads.every((each) => each.kustomization?.fields)
            ? `These fields of ${some(components)} were not compared, because ${path} can change them: ${some(fields, 10)}.`
            : `Only the images of ${some(components)} were compared, because ${path} can change pod templates.`,
          nextStep: 'To compare the rest, give rendered the output of kubectl kustomize.',
        };
      }),
  };
};
