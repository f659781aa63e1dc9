import type { Criteria } from '../criteria.js';
import { bystandersCheck, othersBrokenCheck } from '../deploy/bystanders.js';
import { commandCheck, deletedCheck } from '../deploy/outcome.js';
import { flaggerCheck } from '../integrations/flagger/canary.js';
import { deliveryCheck } from '../integrations/gitops/delivery.js';
import { releaseCheck } from '../integrations/helm/release.js';
import { underPolicy } from '../policy.js';
import { advisoriesCheck } from './advisories.js';
import { borrowedTemplatesCheck } from './borrowed-templates.js';
import type { Check, CheckFor, TypeResolver } from './check.js';
import { deadlockCheck } from './deadlock.js';
import { earlierCausesCheck } from './earlier-causes.js';
import { httpCheck } from './http.js';
import { jobUnseenCheck } from './job-unseen.js';
import { idleBesideOthersCheck, kindLeftOutCheck } from './left-out.js';
import { missingInEmptyCheck, namespaceEmptyCheck } from './namespace-empty.js';
import { objectsCheck, objectWarningsCheck, surveyCheck } from './objects.js';
import { pendingClaimsCheck, startHooksCheck } from './pending-pods.js';
import { imagesOnlyCheck, renderedReplicasCheck } from './rendered.js';
import { rolledBackBeforeCheck } from './rolled-back-before.js';
import { maybeStaleSettingsCheck, staleSettingsCheck } from './settings/stale.js';
import { buildUnprovenCheck, tagCheck } from './tag.js';
import { renderedServicesCheck } from './traffic/as-rendered.js';
import { cutOffCheck } from './traffic/cut-off.js';
import { endpointsCheck } from './traffic/endpoints.js';
import { routesCheck } from './traffic/routes.js';
import { waitForCheck } from './wait-for.js';

/** In this order: a check that waits for all to be settled also waits for those above it. */
const CHECKS: readonly CheckFor[] = [
  commandCheck,
  deletedCheck,
  tagCheck,
  borrowedTemplatesCheck,
  flaggerCheck,
  waitForCheck,
  releaseCheck,
  rolledBackBeforeCheck,
  surveyCheck,
  objectsCheck,
  buildUnprovenCheck,
  jobUnseenCheck,
  kindLeftOutCheck,
  missingInEmptyCheck,
  namespaceEmptyCheck,
  idleBesideOthersCheck,
  staleSettingsCheck,
  maybeStaleSettingsCheck,
  renderedServicesCheck,
  cutOffCheck,

  endpointsCheck,
  routesCheck,
  httpCheck,
  bystandersCheck,
  othersBrokenCheck,
  earlierCausesCheck,
  renderedReplicasCheck,
  imagesOnlyCheck,
  deadlockCheck,
  pendingClaimsCheck,
  objectWarningsCheck,
  startHooksCheck,
  deliveryCheck,
  advisoriesCheck,
];

export async function checksFor(criteria: Criteria, typeNamed: TypeResolver): Promise<Check[]> {
  const checks = await Promise.all(CHECKS.map((checkFor) => checkFor(criteria, typeNamed)));
  return checks.flatMap((check) => (check && underPolicy(check, criteria)) ?? []);
}
