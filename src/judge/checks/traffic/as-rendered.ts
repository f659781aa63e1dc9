import { SERVICES, type Service, type ServicePort, type ServiceSpec, selects } from '../../../model/network.js';
import { isIgnored } from '../../policy.js';
import type { CheckContext, CheckFor } from '../check.js';
import { refOfObject } from './services.js';
import { trafficWarning } from './warnings.js';

interface Unmet {
  field: string;
  text: string;
}

/**
 * Warns of a live Service that lacks a port or a selector's label that the files give it. Extra ones in the cluster are
 * fine.
 */
export const renderedServicesCheck: CheckFor = (criteria, typeNamed) => {
  const { expected, narrowing, selector } = criteria;
  const written = expected.type === 'rendered' ? expected.others.filter((each) => each.service) : [];
  if (!written.length) return undefined;
  return trafficWarning('template-differs', [SERVICES], (objectsOf, context) =>
    written.flatMap(({ service: wanted, file, namespace, name }) => {
      const live = objectsOf(SERVICES, namespace)?.find((each) => each.name === name);
      if (!live || !wanted || isFlaggers(live, context)) return [];
      const isJudged = context.assessments.some(
        ({ object, template }) =>
          object.namespace === namespace && [live, { spec: wanted }].some((each) => selects(each, template?.labels)),
      );
      if ((narrowing || selector) && !isJudged) return [];
      const unmet = [...unmetLabels(live.spec, wanted), ...wanted.ports.flatMap((port) => unmetPort(live.spec, port))]
        .filter(({ field }) => !isIgnored(criteria, 'template-differs', [field]))
        .map(({ text }) => text);
      if (!unmet.length) return [];
      const message = `The live Service differs from ${file}: ${unmet.join('; ')}.`;
      // The files may be yet to be applied, so this never ends the wait.
      return [{ code: 'template-differs', object: refOfObject(SERVICES, live), file, message, ends: undefined }];
    }),
  )(criteria, typeNamed);
};

/** Flagger rewrites the Service in front of a Canary's target, and points it at the primary. */
function isFlaggers(service: Service, { assessments }: CheckContext): boolean {
  return assessments.some(
    ({ target, template }) => target?.namespace === service.namespace && selects(service, template?.labels),
  );
}

function unmetLabels({ selector: live = {} }: ServiceSpec, { selector: wanted = {} }: ServiceSpec): Unmet[] {
  return Object.entries(wanted).flatMap(([key, value]) =>
    unmetValue(`selector[${key}]`, Object.hasOwn(live, key) ? live[key] : undefined, value),
  );
}

function unmetPort({ ports }: ServiceSpec, wanted: ServicePort): Unmet[] {
  const fieldOf = ({ port, protocol }: ServicePort) =>
    `ports[${port}${protocol && protocol !== 'TCP' ? `/${protocol}` : ''}]`;
  const field = fieldOf(wanted);
  const live = ports.find((each) => fieldOf(each) === field);
  if (!live) return [{ field, text: `${field} is missing` }];
  return [
    ...unmetValue(`${field}.targetPort`, live.target, wanted.target),
    ...(wanted.name ? unmetValue(`${field}.name`, live.name, wanted.name) : []),
  ];
}

function unmetValue(field: string, live: string | number | undefined, wanted: string | number): Unmet[] {
  // A null in a file takes a key away.
  if (String(live ?? '') === String(wanted ?? '')) return [];
  return [{ field, text: `${field} is ${live ?? 'unset'}, not ${wanted ?? 'unset'}` }];
}
