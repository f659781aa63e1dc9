import type { Criteria } from '../criteria.js';
import { deletedCheck } from '../deploy/deleted.js';
import { othersBrokenCheck } from '../deploy/others-broken.js';
import { commandCheck } from '../deploy/outcome.js';
import { flaggerCheck } from '../integrations/flagger/canary.js';
import { borrowedTemplatesCheck } from '../integrations/gitops/borrowed-templates.js';
import { deliveryCheck } from '../integrations/gitops/delivery.js';
import { HELM_CHECKS } from '../integrations/helm/index.js';
import { advisoriesCheck } from './advisories.js';
import { buildUnprovenCheck } from './build-unproven.js';
import { CAUSE_CHECKS } from './causes/index.js';
import type { Check, CheckFor, TypeResolver } from './check.js';
import { earlierCausesCheck } from './earlier-causes.js';
import { httpCheck } from './http/http.js';
import { idleBesideOthersCheck } from './idle-beside-others.js';
import { jobUnseenCheck } from './job-unseen.js';
import { kindLeftOutCheck } from './kind-left-out.js';
import { missingInEmptyCheck, namespaceEmptyCheck } from './namespace-empty.js';
import { pendingClaimsCheck } from './pending-claims.js';
import { rolledBackBeforeCheck } from './rolled-back-before.js';
import { SETTINGS_CHECKS } from './settings/index.js';
import { startHooksCheck } from './start-hooks.js';
import { tagCheck } from './tag.js';
import { TRAFFIC_CHECKS } from './traffic/index.js';
import { waitForCheck } from './wait-for.js';

/** In this order: a check that waits for all to be settled also waits for those above it. */
const CHECKS: readonly CheckFor[] = [
  commandCheck,
  deletedCheck,
  tagCheck,
  borrowedTemplatesCheck,
  flaggerCheck,
  waitForCheck,
  ...HELM_CHECKS,
  buildUnprovenCheck,
  jobUnseenCheck,
  kindLeftOutCheck,
  missingInEmptyCheck,
  namespaceEmptyCheck,
  idleBesideOthersCheck,
  ...SETTINGS_CHECKS,
  ...TRAFFIC_CHECKS,
  httpCheck,
  othersBrokenCheck,
  earlierCausesCheck,
  ...CAUSE_CHECKS,
  pendingClaimsCheck,
  startHooksCheck,
  rolledBackBeforeCheck,
  deliveryCheck,
  advisoriesCheck,
];

export async function checksFor(criteria: Criteria, typeNamed: TypeResolver): Promise<Check[]> {
  const checks = await Promise.all(CHECKS.map((checkFor) => checkFor(criteria, typeNamed)));
  return checks.filter((check) => check !== undefined);
}
