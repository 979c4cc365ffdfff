import { DataTypes, Sequelize } from 'sequelize';
import { sequelizeCache } from 'slotwise/sequelize';
import sqlite3 from './sqlite3.mjs';

export function open(_, { kind, connection }, cache) {
  const { user: username, options, filename, ...address } = connection;
  const sequelize = new Sequelize({
    dialect: kind,
    ...(kind === 'sqlite'
      ? { storage: filename, dialectModule: sqlite3 }
      : { ...address, username, dialectOptions: options && { options } }),
    logging: false,
    define: { timestamps: false },
  });
  if (cache) sequelizeCache(sequelize, cache);
  const id = { type: DataTypes.INTEGER, primaryKey: true };
  const Author = sequelize.define('author', {
    id,
    name: DataTypes.TEXT,
    born: DataTypes.DATE(3),
    readers: DataTypes.BIGINT,
    fee: DataTypes.DECIMAL(30, 10),
    photo: DataTypes.BLOB,
  });
  const Book = sequelize.define('book', { id, title: DataTypes.TEXT });
  Book.belongsTo(Author, { foreignKey: 'author_id' });
  const on = (transaction) => ({
    author: (id) => Author.findByPk(id, { cache: true, transaction }),
    authors: () => Author.findAll({ attributes: ['id', 'name'], cache: true, transaction }),
    bookWithAuthor: (id) => Book.findByPk(id, { include: Author, cache: true, transaction }),
    rename: (id, name) => Author.update({ name }, { where: { id }, transaction }),
    retitle: (id, title) => Book.update({ title }, { where: { id }, transaction }),
    addAuthor: (id, name) => Author.create({ id, name }, { transaction }),
    removeAuthor: (id) => Author.destroy({ where: { id }, transaction }),
    transaction: (work) => sequelize.transaction({ transaction }, (inner) => work(on(inner))),
  });
  return { ...on(undefined), sql: (text) => sequelize.query(text), close: () => sequelize.close() };
}
