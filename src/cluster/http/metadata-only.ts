/** Lists a type whose content must never be read, such as Secrets. */

import type { RawObject } from '../../model/trim.js';
import type { Client, Request } from './client.js';
import { HttpError } from './http-error.js';

/** These forms of reply hold no content. A Table has only the columns that `kubectl get` prints. */
type Form = 'PartialObjectMetadataList' | 'Table';

const LONGEST_OPENING = 100;

/** The header names no other form to fall back on, so a server that cannot send this one answers 406. */
export function acceptOnly(form: Form): string {
  return `application/json;as=${form};g=meta.k8s.io;v=v1`;
}

/** The servers of these clients have sent whole objects once, and are not asked again. */
const ignored = new WeakSet<Client>();

/** Yields the body of a list of metadata. Any other reply is dropped at its first bytes, as if it were a 406. */
export async function* streamMetadata(
  client: Client,
  request: Request,
  form: Form = 'PartialObjectMetadataList',
): AsyncGenerator<Buffer> {
  // The Content-Type is plain JSON either way, so only the start of the reply tells. A gateway may sort the keys.
  const openings = [`{"kind":"${form}"`, '{"apiVersion":"meta.k8s.io/v1"'];
  const refusal = () => new HttpError(406, 'the server does not send metadata alone');
  if (ignored.has(client)) throw refusal();
  let held: Buffer | undefined = Buffer.alloc(0);
  for await (const chunk of client.stream({ ...request, accept: acceptOnly(form) })) {
    if (!held) {
      yield chunk;
      continue;
    }
    const start: Buffer = Buffer.concat([held, chunk.subarray(0, LONGEST_OPENING)]);
    const text = start.toString().replace(/\s/g, '');
    if (openings.some((opening) => text.startsWith(opening))) {
      yield* [held, chunk];
      held = undefined;
    } else if (start.length < LONGEST_OPENING && openings.some((opening) => opening.startsWith(text))) held = start;
    else {
      ignored.add(client);
      throw refusal();
    }
  }
}

/** The annotation that `kubectl apply` leaves holds the whole object, data and all. */
export function withoutAnnotations({ metadata }: RawObject): RawObject {
  return { metadata: { ...metadata, annotations: undefined } };
}
