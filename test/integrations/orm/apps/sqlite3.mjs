// As much of the interface of `sqlite3` as Sequelize uses, on libsql. That package needs a compiler.
import Libsql from 'libsql';

const plain = (value) => (value instanceof ArrayBuffer ? Buffer.from(value) : value);

class Database {
  #real;

  constructor(filename, _mode, opened) {
    this.filename = filename;
    this.#real = new Libsql(filename, { timeout: 5000 });
    setImmediate(opened);
  }

  serialize(work) {
    work();
  }

  all(sql, ...rest) {
    const done = rest.pop();
    this.#send(sql, rest[0], done);
  }

  run(sql, parameters, done = () => {}) {
    this.#send(sql, parameters, done);
  }

  close(done = () => {}) {
    this.#real.close();
    setImmediate(done);
  }

  #send(sql, parameters = {}, done) {
    const named = Object.entries(parameters).map(([name, value]) => [name.slice(1), value]);
    const args = named.length > 0 ? [Object.fromEntries(named)] : [];
    try {
      const statement = this.#real.prepare(sql);
      const rows = statement.reader ? statement.all(...args) : [];
      const { changes, lastInsertRowid: lastID } = statement.reader ? {} : statement.run(...args);
      for (const row of rows) for (const name in row) row[name] = plain(row[name]);
      setImmediate(() => done.call({ changes, lastID }, null, rows));
    } catch (error) {
      setImmediate(done, error);
    }
  }
}

export default { Database, OPEN_READWRITE: 2, OPEN_CREATE: 4 };
