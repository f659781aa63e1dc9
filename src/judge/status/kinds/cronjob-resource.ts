/** Apart from the kind, because Jobs and CronJobs each read the other. */

import type { KubeObject } from '../../../model/objects.js';
import { apiType, keeping, type Resource } from '../../../model/resource.js';
import { pick, type RawTemplate } from '../../../model/trim.js';

export type CronJob = KubeObject<
  { suspend?: boolean; activeDeadlineSeconds?: number; failedJobsHistoryLimit?: number },
  { lastScheduleTime?: string; lastSuccessfulTime?: string; active?: unknown[] }
>;

function jobSpecOf(spec: Record<string, unknown> | undefined) {
  return (spec?.jobTemplate as { spec?: { template?: RawTemplate } } | undefined)?.spec;
}

const trimCronJob = keeping<CronJob>(
  ['suspend', 'failedJobsHistoryLimit'],
  ['lastScheduleTime', 'lastSuccessfulTime', 'active'],
  (raw) => jobSpecOf(raw.spec)?.template,
);

export const CRON_JOBS: Resource<CronJob> = {
  ...apiType('batch/v1', 'CronJob'),
  trim(raw) {
    const trimmed = trimCronJob(raw);
    Object.assign(trimmed.spec, pick<CronJob['spec']>(jobSpecOf(raw.spec), ['activeDeadlineSeconds']));
    return trimmed;
  },
};

export function hasImagesOf({ template }: CronJob, job: KubeObject): boolean {
  const { containers = [] } = job.template ?? {};
  return (template?.containers ?? []).every(({ name, image }) =>
    containers.some((each) => each.name === name && each.image === image),
  );
}
