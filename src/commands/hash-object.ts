// Turns a hash's fields and values into an object.
import type { WireArgument } from '../protocol/arguments.js';

/** V8 makes a dictionary of an object with more. */
const MAX_FIELDS = 127;
const MAX_NAME_LENGTH = 64;
/** A blank costs as much as a few objects, so it waits for names that keep coming. */
const REPEATS_FOR_BLANK = 3;

/** The field names of the last hash of some size. */
interface Layout {
  readonly names: string[];
  repeats: number;
  /** An object with those names, and no values. */
  blank: Record<string, unknown> | undefined;
}

/** By number of fields. */
const layouts: (Layout | undefined)[] = new Array<undefined>(MAX_FIELDS + 1).fill(undefined);

function fieldByField(items: WireArgument[]): Record<string, unknown> {
  const object: Record<string, unknown> = {};
  for (let index = 0; index < items.length; index += 2) {
    const field = items[index].toString();
    const value = items[index + 1];
    if (field !== '__proto__') object[field] = value;
    else {
      const property = { value, enumerable: true, writable: true, configurable: true };
      Object.defineProperty(object, field, property);
    }
  }
  return object;
}

/** Notes the names, and returns the layout if it has a blank for them. */
function layoutOf(items: WireArgument[]): Layout | undefined {
  const count = items.length >> 1;
  if (count > MAX_FIELDS) return undefined;
  const layout = (layouts[count] ??= { names: [], repeats: 0, blank: undefined });
  const { names } = layout;
  for (let index = 0; index < count; index++) {
    const name = items[index * 2];
    if (name === names[index]) continue;
    layout.repeats = 0;
    layout.blank = undefined;
    if (typeof name === 'string' && name.length <= MAX_NAME_LENGTH) names[index] = name;
    // Names that never repeat then cost one comparison, and names that do are learned one a reply.
    return undefined;
  }
  if (layout.blank === undefined && ++layout.repeats < REPEATS_FOR_BLANK) return undefined;
  // Only JSON.parse makes an object of many fields that is not a dictionary.
  layout.blank ??= JSON.parse(
    `{${names.map((name) => `${JSON.stringify(name)}:null`).join()}}`,
  ) as Record<string, unknown>;
  return layout;
}

/** Most hashes have the fields of the last one, and filling a blank's copy spares V8 new shapes. */
export function toObject(reply: unknown): Record<string, unknown> {
  if (!Array.isArray(reply) || reply.length % 2 !== 0) throw new TypeError('It is no hash.');
  const items = reply as WireArgument[];
  const layout = layoutOf(items);
  if (layout === undefined) return fieldByField(items);
  const { names } = layout;
  const object = { ...layout.blank };
  for (let index = 0; index < names.length; index++) object[names[index]] = items[index * 2 + 1];
  return object;
}
