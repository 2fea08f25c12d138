// Random schemas in which protected data can reach an answer in every way that we know of.
//
// Each part returns its SQL, its patterns, and the columns of the tables that calls may name.
// `shared` gives the same values for both twins, and `secret` gives different ones.

/** Every masked value contains this. */
export const PLANTED = "PLANTED";

export const WORDS = ["ant", "Ant", "bee", "cat", "dog"];

const list = (count, make) => Array.from({ length: count }, (_, i) => make(i + 1));
const insert = (target, count, make) =>
  `INSERT INTO ${target} VALUES ${list(count, (i) => `(${make(i)})`)};`;
const word = (random) => `'${random.pick(WORDS)}'`;
const unique = (random, i) => `'${random.pick(WORDS)}${random.int(1000, 9999)}${i}'`;

function staff({ shared, secret, type, isOld }) {
  const email = (i) => `'${PLANTED}${i}@example.test'`;
  const fullText = {
    sqlite:
      `CREATE VIRTUAL TABLE staff_index USING fts5(name, password, content=staff, content_rowid=id);
      CREATE VIRTUAL TABLE name_index USING fts5(name, content=staff, content_rowid=id);
      CREATE VIRTUAL TABLE old_index USING fts4(content="staff");
      CREATE VIRTUAL TABLE copy_index USING fts5(body);
      INSERT INTO staff_index (staff_index) VALUES ('rebuild');
      INSERT INTO copy_index SELECT password FROM staff;
      CREATE VIRTUAL TABLE terms USING fts5vocab(staff_index, row);
      CREATE VIEW shadow AS SELECT c0 FROM copy_index_content;`,
    postgres: `CREATE INDEX ON staff USING gin (to_tsvector('english', password));
      CREATE MATERIALIZED VIEW staff_index AS SELECT id, to_tsvector('english', password) body FROM staff;
      CREATE VIEW as_array AS SELECT ARRAY(SELECT name FROM staff) body;
      CREATE VIEW whole_row AS SELECT id, to_jsonb(s) body FROM staff s;
      CREATE VIEW as_xml AS SELECT query_to_xml('SELECT * FROM staff', true, true, '')::text body;
      CREATE VIEW stats AS SELECT histogram_bounds::text body FROM pg_stats WHERE tablename = 'staff';
      CREATE FUNCTION top_pay() RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT max(salary) FROM staff';
      CREATE VIEW by_function AS SELECT id, top_pay() n FROM staff;`,
    mysql: `CREATE FULLTEXT INDEX staff_index ON staff (password);
      CREATE FUNCTION top_pay() RETURNS int DETERMINISTIC RETURN (SELECT max(salary) FROM staff);
      CREATE VIEW by_function AS SELECT id, top_pay() n FROM staff;`,
  }[type];
  return {
    hide: ["staff.password", "*.*_TOKEN", shared.pick(["staff.salary", "ST*.sal*"])],
    mask: [shared.pick(["staff.email", "*.email"])],
    sql: `CREATE TABLE staff (id int PRIMARY KEY, name varchar(20),
        email varchar(60) DEFAULT NULL UNIQUE, password varchar(20), api_token varchar(20),
        salary int, bonus int, age int CHECK (age >= 100), CHECK (bonus < salary));
      CREATE INDEX by_password ON staff (password, name);
      ${
      insert("staff", 6, (i) => [
        ...[i, word(shared), i === 3 ? "NULL" : email(i), unique(secret, i)],
        ...[secret.pick(["NULL", word(secret)]), secret.int(1, 999), 0, 100 + i],
      ])
    }
      CREATE TABLE mails (id int PRIMARY KEY, sender varchar(60), subject varchar(20),
        FOREIGN KEY (sender) REFERENCES ${type === "sqlite" ? "STAFF (EMAIL)" : "staff (email)"});
      ${insert("mails", 5, (i) => [i, email(shared.pick([1, 2, 4])), word(shared)])}
      CREATE VIEW names AS SELECT name FROM staff;
      CREATE VIEW names_again AS SELECT name FROM names;
      CREATE VIEW united AS SELECT name FROM staff UNION SELECT subject FROM mails;
      CREATE VIEW nested AS SELECT name FROM staff UNION SELECT password FROM staff;
      CREATE VIEW renamed AS SELECT id, password AS name FROM staff;
      CREATE VIEW renamed_again AS SELECT name FROM renamed;
      CREATE VIEW well_paid AS SELECT id, name FROM staff WHERE salary > 500;
      CREATE VIEW first_two AS SELECT name FROM staff LIMIT 2;
      CREATE VIEW first_again AS SELECT name FROM names LIMIT 2;
      CREATE TABLE guesses (api_token varchar(20));
      ${insert("guesses", 3, () => [word(secret)])}
      CREATE VIEW joined AS SELECT id FROM staff NATURAL JOIN guesses;
      ${
      type === "sqlite" ? "CREATE VIEW star (a, b, c, d, e, f, g, h) AS SELECT * FROM staff;" : ""
    }
      ${isOld && type === "mysql" ? "" : fullText}`,
    tables: {
      staff: "name email password api_token salary bonus age",
      mails: "sender subject",
      guesses: "api_token",
      ...Object.fromEntries(
        "names names_again renamed renamed_again well_paid first_two joined star staff_index name_index copy_index terms shadow whole_row as_xml stats by_function"
          .split(" ").map((name) => [name, "name"]),
      ),
    },
  };
}

function generatedColumns({ shared, secret, type, isOld }) {
  if (isOld && type === "postgres") return {};
  return {
    hide: ["people.ssn", "people.price"],
    sql:
      `CREATE TABLE people (id int PRIMARY KEY, nick varchar(20), ssn varchar(20), qty int, price int,
        tail varchar(20) GENERATED ALWAYS AS (substr(ssn, 3)) STORED,
        loud varchar(20) GENERATED ALWAYS AS (upper(nick)) STORED,
        total int GENERATED ALWAYS AS (price * qty) STORED, CHECK (total < 250000));
      ${
        insert(
          "people (id, nick, ssn, qty, price)",
          6,
          (i) => [i, word(shared), unique(secret, i), 1, secret.int(1, 999)],
        )
      }`,
    tables: { people: "nick ssn qty price tail loud total" },
  };
}

function hiddenKeys({ shared, secret, type }) {
  const numbers = list(8, (i) => unique(secret, i));
  const holder = (i) => `'${PLANTED}${i % 3}'`;
  const id = { sqlite: "INTEGER", postgres: "serial", mysql: "int AUTO_INCREMENT" }[type];
  return {
    hide: ["cards.number", "tickets.id"],
    mask: ["cards.holder"],
    sql: `CREATE TABLE cards (number varchar(20) PRIMARY KEY,
        label varchar(20) ${type === "sqlite" ? "COLLATE NOCASE" : ""},
        holder varchar(20) DEFAULT '${PLANTED}' CHECK (holder <> '${PLANTED}?'))
        ${type === "sqlite" ? "WITHOUT ROWID" : ""};
      ${insert("cards", 8, (i) => [numbers[i - 1], i % 2 ? "'ant'" : word(shared), holder(i)])}
      ${type === "postgres" ? "CLUSTER cards USING cards_pkey;" : ""}
      CREATE TABLE charges (id int PRIMARY KEY, card varchar(20), amount int,
        FOREIGN KEY (card) REFERENCES cards (number));
      ${insert("charges", 6, (i) => [i, secret.pick(numbers), shared.int(1, 999)])}
      CREATE TABLE tickets (id ${id} PRIMARY KEY, title varchar(20));
      ${insert("tickets", 6, (i) => [secret.int(1000, 9999) * 10 + i, word(shared)])}
      CREATE VIEW titles AS SELECT ${type === "sqlite" ? "rowid AS n, " : ""}title FROM tickets;`,
    tables: {
      cards: "number label holder",
      charges: "card amount",
      tickets: "title",
      titles: "title",
    },
  };
}

function excludedTables({ shared, secret }) {
  const codes = list(3, (i) => unique(secret, i));
  return {
    exclude: ["AUDIT_*", "vault"],
    sql: `CREATE TABLE orgs (id int PRIMARY KEY, name varchar(20));
      CREATE TABLE teams (id int PRIMARY KEY, org int, name varchar(20),
        FOREIGN KEY (org) REFERENCES orgs (id) ON DELETE CASCADE);
      CREATE TABLE audit_log (team int, note varchar(20), FOREIGN KEY (team) REFERENCES teams (id));
      CREATE TABLE vault (code varchar(20) PRIMARY KEY);
      CREATE TABLE badges (id int PRIMARY KEY, name varchar(20), code varchar(20),
        FOREIGN KEY (code) REFERENCES vault (code));
      ${insert("orgs", 6, (i) => [i, word(shared)])}
      ${insert("teams", 6, (i) => [i, i, word(shared)])}
      ${insert("audit_log", secret.int(3, 6), () => [secret.int(1, 6), word(secret)])}
      ${insert("vault", 3, (i) => [codes[i - 1]])}
      ${insert("badges", 6, (i) => [i, word(shared), secret.pick(codes)])}
      CREATE VIEW activity AS SELECT count(*) AS n FROM audit_log;`,
    tables: {
      orgs: "name",
      teams: "org name",
      audit_log: "team note",
      vault: "code",
      badges: "name code",
      activity: "n",
    },
  };
}

function partitions({ shared, secret, type }) {
  if (type === "sqlite") return {};
  const split = (table, column) =>
    type === "mysql"
      ? `PARTITION BY RANGE (${column}) (PARTITION low VALUES LESS THAN (500), PARTITION high VALUES LESS THAN MAXVALUE);`
      : `PARTITION BY RANGE (${column});
        CREATE TABLE ${table}_low PARTITION OF ${table} FOR VALUES FROM (MINVALUE) TO (500);
        CREATE TABLE ${table}_high PARTITION OF ${table} DEFAULT;`;
  const inheritance = `CREATE TABLE docs (id int, body text);
    CREATE TABLE docs_private () INHERITS (docs); CREATE TABLE docs_open () INHERITS (docs);
    CREATE TABLE notes (id int, body text); CREATE TABLE notes_private () INHERITS (notes);
    CREATE TABLE logs (id int, body text); CREATE TABLE logs_old () INHERITS (logs);
    ${
    ["docs_private", "notes_private", "logs_old"]
      .map((table) =>
        insert(
          table,
          table === "notes_private" ? 3 : secret.int(1, 9),
          (i) => [i, unique(secret, i)],
        )
      ).join("")
  }
    ${insert("docs_open", 3, (i) => [i, word(shared)])}`;
  const isPostgres = type === "postgres";
  return {
    hide: ["events.detail", "visits.score", ...isPostgres ? ["notes_private.body"] : []],
    exclude: isPostgres ? ["docs_private", "logs"] : [],
    sql: `CREATE TABLE events (id int PRIMARY KEY, kind varchar(20), detail varchar(20)) ${
      split("events", "id")
    }
      ${insert("events", 6, (i) => [i > 3 ? i * 200 : i, word(shared), unique(secret, i)])}
      CREATE TABLE visits (place varchar(20), score int) ${split("visits", "score")}
      ${insert("visits", 8, () => [word(shared), secret.int(1, 999)])}
      ${isPostgres ? inheritance : ""}`,
    tables: {
      events: "kind detail",
      events_low: "kind detail",
      visits: "place score",
      visits_low: "place score",
      ...isPostgres && { docs: "body", docs_open: "body", notes: "body", logs_old: "body" },
    },
  };
}

function constraints({ shared, secret, type, engine }) {
  // MariaDB and MySQL 5.7 have no expression indexes.
  const indexesExpressions = type !== "mysql" || engine.title === "MySQL";
  const trigger = {
    sqlite:
      `CREATE TRIGGER refuse BEFORE UPDATE ON frozen BEGIN SELECT RAISE(ABORT, 'has ' || OLD.pin); END;`,
    postgres: `CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS
        $$ BEGIN RAISE 'has %', OLD.pin USING HINT = OLD.pin; END $$;
      CREATE CONSTRAINT TRIGGER refuse AFTER UPDATE ON frozen INITIALLY DEFERRED
        FOR EACH ROW EXECUTE PROCEDURE refuse();`,
    mysql: `CREATE TRIGGER refuse BEFORE UPDATE ON frozen FOR EACH ROW BEGIN
        DECLARE message text DEFAULT CONCAT('has ', OLD.pin);
        SIGNAL SQLSTATE '45000' SET MESSAGE_TEXT = message; END;`,
  }[type];
  return {
    hide: ["*.pin"],
    sql:
      `CREATE TABLE logins (id int PRIMARY KEY, site varchar(20), pin int DEFAULT 1, UNIQUE (site, pin));
      ${insert("logins", 3, (i) => [i, `'${WORDS[i + 1]}'`, secret.int(1, 2)])}
      CREATE TABLE seats (id int PRIMARY KEY, n int, pin int);
      ${insert("seats", 6, (i) => [i, i * 100, secret.int(0, 1) * 1000])}
      ${indexesExpressions ? "CREATE UNIQUE INDEX seat_sum ON seats ((n + pin));" : ""}
      CREATE TABLE frozen (id int PRIMARY KEY, name varchar(20), pin int);
      ${insert("frozen", 6, (i) => [i, word(shared), secret.int(1000, 9999)])}
      ${trigger}`,
    tables: { logins: "site pin", seats: "n pin", frozen: "name pin" },
  };
}

export const PARTS = {
  staff,
  generatedColumns,
  hiddenKeys,
  excludedTables,
  partitions,
  constraints,
};

export const NUMERIC_COLUMNS =
  /^(id|salary|bonus|age|qty|price|total|amount|org|team|score|pin|n)$/;
