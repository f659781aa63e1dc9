/** Which fields of a template that was written down a live one lacks. What only the live one has is no difference. */

import { type Difference, differences } from './compare.js';
import type { Fields } from './fields.js';
import { isMisplaced } from './misplaced.js';

/** The API server fills in a default where these are empty or 0. */
const DEFAULTED =
  /(^|\.)(\w*[pP]ullPolicy|terminationMessage\w+|dnsPolicy|restartPolicy|schedulerName|serviceAccount(Name)?|protocol|scheme|httpGet\.path|timeoutSeconds|periodSeconds|\w+Threshold|apiVersion|hostPort)$/;
/** Versions are checked by themselves, with mirrors and digests allowed for. */
const IMAGE = /^(containers|initContainers)\[[^\]]*\]\.image$|^volumes\[[^\]]*\]\.image\.reference$/;

/** In each difference, `from` is the live value and `to` the written one. */
export function unmetFields(live: Fields, written: Fields): Difference[] {
  const set = Object.keys(written).filter((field) => {
    const value = written[field];
    if (value === live[field] || IMAGE.test(field) || ((value === '' || value === '0') && DEFAULTED.test(field)))
      return false;
    return field in live || !isMisplaced(field);
  });
  return differences(live, written, set);
}

/** Flagger renames labels, ConfigMaps and Secrets in its copy, and stops a DaemonSet with a node selector. */
export function withoutFlaggerChanges(fields: Fields): Fields {
  const plain = (text: string) => text.replace(/-primary(?=$|[\] ])/g, '');
  return Object.fromEntries(
    Object.entries(fields).flatMap(([field, value]) =>
      field.includes('flagger.app/scale-to-zero') ? [] : [[plain(field), plain(value)]],
    ),
  );
}
