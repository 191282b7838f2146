import { type AttributeChange, forEachChange, OPEN_STATE, REMOVED } from '../../../src/message/attributes.js';
import { setOwn } from '../../../src/message/records.js';

/** Writes the attributes that have changed since `ancestor` to `res.locals` or `ctx.state`. */
export function mirrorAttributes(
  newest: AttributeChange | undefined,
  ancestor: AttributeChange | undefined,
  state: object,
): void {
  const oldest = lastMirrored(newest, ancestor);
  if (oldest === newest) return;
  forEachChange(newest, oldest, (name, value) => {
    if (typeof name !== 'string') return;
    if (value === REMOVED) Reflect.deleteProperty(state, name);
    else setOwn(state, name, value);
  });
}

/** A bridge works on the same object, and has mirrored all that is older than its own entry. */
export function lastMirrored(
  newest: AttributeChange | undefined,
  ancestor: AttributeChange | undefined,
): AttributeChange | undefined {
  let change = newest;
  while (change !== undefined && change !== ancestor && change.name !== OPEN_STATE) change = change.previous;
  return change;
}
