import { type HttpRule, isUrlRule, type ServiceTarget, type UrlTarget } from '../../../model/http.js';
import { SERVICES } from '../../../model/network.js';
import { PODS } from '../../../model/pods.js';
import type { Issue } from '../../issue.js';
import { POLL_OFTEN } from '../../timing.js';
import type { CheckContext, CheckFor } from '../check.js';
import { serviceIssues } from './services.js';
import { unanswered, wrongAnswer } from './words.js';

/** Requests that the application must answer. They start once all else is done. */
export const httpCheck: CheckFor = (criteria) => {
  const { http } = criteria;
  if (!http.length) return undefined;
  return {
    feeds: http.every(isUrlRule) ? [] : [PODS, SERVICES].map((resource) => ({ resource, need: 'required' })),
    runs: 'always',
    standsAlone: true,
    issues(context) {
      if (!context.isSettled) return [];
      return http.flatMap((rule) =>
        isUrlRule(rule) ? urlIssues(rule, context) : serviceIssues(rule as HttpRule<ServiceTarget>, criteria, context),
      );
    },
  };
};

/** It never ends the wait: a name, a certificate or a balancer may follow the pods by minutes. */
function urlIssues(rule: HttpRule<UrlTarget>, { lookups }: CheckContext): Issue[] {
  const answer = lookups.answerTo({ type: 'http', ...rule, every: POLL_OFTEN })?.value;
  if (!answer) return [unanswered(rule)];
  return answer.failure ? [wrongAnswer(rule, answer)] : [];
}
