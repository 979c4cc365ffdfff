import { Catalog } from '../sql/catalog.js';
import type { Model, Sequelize } from './internals.js';

function build(models: Model[]): Catalog {
  return new Catalog(
    models.map(({ tableName, rawAttributes }) => ({
      name: tableName,
      references: Object.values(rawAttributes).flatMap(({ references }) => {
        const table =
          typeof references?.model === 'string' ? references.model : references?.model?.tableName;
        return table === undefined ? [] : [{ table, columns: [references?.key ?? 'id'] }];
      }),
    })),
  );
}

const known: WeakMap<Sequelize, { marks: unknown[]; catalog: Catalog }> = new WeakMap();

/** The models' tables as they are now. Models and associations can be added at any time. */
export function catalogOf(sequelize: Sequelize): Catalog {
  const models = Object.values(sequelize.models);
  // Sequelize makes this map anew whenever a model's attributes change.
  const marks = models.map((model) => model.fieldAttributeMap);
  const last = known.get(sequelize);
  if (last?.marks.length === marks.length && marks.every((mark, at) => mark === last.marks[at]))
    return last.catalog;
  const catalog = build(models);
  known.set(sequelize, { marks, catalog });
  return catalog;
}
