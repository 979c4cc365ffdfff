export type Fields = Record<string, unknown>;

/** Reads a flat list of names and values. */
export function fieldsOf(list: unknown): Fields {
  const items = list as unknown[];
  const fields = Object.create(null) as Fields;
  for (let index = 0; index < items.length; index += 2) {
    fields[String(items[index])] = items[index + 1];
  }
  return fields;
}
