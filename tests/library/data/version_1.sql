-- A database as version 1 wrote it. Every later version must open it, so never regenerate it.
BEGIN TRANSACTION;
CREATE TABLE "_sqlite_migrations" (
   "id" INTEGER PRIMARY KEY,
   "migration_set" TEXT,
   "name" TEXT,
   "applied_at" TEXT
);
INSERT INTO "_sqlite_migrations" VALUES(1,'lmp-atlas','version_1','2026-12-25 03:49:11.363927+00:00');
CREATE TABLE cache_entries (
    key TEXT NOT NULL REFERENCES cache_keys (key) ON DELETE CASCADE,
    part TEXT NOT NULL,
    checksum INTEGER NOT NULL,
    content BLOB NOT NULL,
    PRIMARY KEY (key, part)
);
CREATE TABLE cache_keys (
    key TEXT PRIMARY KEY,
    used_at REAL NOT NULL,
    size INTEGER NOT NULL
);
CREATE TABLE files (
    hash TEXT PRIMARY KEY,
    name TEXT NOT NULL,
    content BLOB NOT NULL
);
INSERT INTO "files" VALUES('cf8435fac67b15946596471fd856a756939eb9835e5898f22469453e9a9c00b8','two.m',X'6D70632E76657273696F6E3D2732273B6D70632E626173654D56413D3130303B0A6D70632E6275733D5B312033203020302030203020312031203020323330203120312E3120302E393B32203120353020302030203020312031203020323330203120312E3120302E395D3B0A6D70632E67656E3D5B3120302030203330202D3330203120313030203120383020305D3B0A6D70632E6272616E63683D5B312032203020302E31203020363020302030203020302031202D333630203336305D3B0A6D70632E67656E636F73743D5B3220302030203220323020305D3B0A');
CREATE TABLE scenarios (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL,
    notes TEXT NOT NULL,
    case_name TEXT NOT NULL,
    case_file TEXT REFERENCES files (hash),
    saved_at TEXT NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now')),
    deleted_at TEXT,
    document TEXT NOT NULL
);
INSERT INTO "scenarios" VALUES(1,'A negative price','On a light night of 600 MW, B–C is derated to 50 MW. Every offer is positive, yet B prices at -4.34 $/MWh: more load there relieves the line, and lets cheap power in.','pjm5',NULL,'2026-12-25T03:49:11.363Z',NULL,'{"format":"lmp-atlas-scenario","version":1,"case":{"catalogue":"pjm5","digest":"4258033a2fb67577"},"changes":{"loads":{"2":200,"3":200,"4":200},"ratings":{"4":50}}}');
INSERT INTO "scenarios" VALUES(2,'A line upgrade','D–E is raised from 240 to 300 MW. At 900 MW the congestion clears and cost falls by 1,102 $/h, yet every bus but D pays more: one price, 30 $/MWh, holds everywhere.','pjm5',NULL,'2026-12-25T03:49:11.363Z',NULL,'{"format":"lmp-atlas-scenario","version":1,"case":{"catalogue":"pjm5","digest":"4258033a2fb67577"},"changes":{"ratings":{"6":300}}}');
INSERT INTO "scenarios" VALUES(3,'A data centre','A flat 200 MW lands at B. At 900 MW of other load it fills the line A–B, and lifts its own price from 23.68 to 28.18 $/MWh. Try it at E, behind the congestion.','pjm5',NULL,'2026-12-25T03:49:11.363Z',NULL,'{"format":"lmp-atlas-scenario","version":1,"case":{"catalogue":"pjm5","digest":"4258033a2fb67577"},"changes":{"fixed_loads":{"2":200}}}');
INSERT INTO "scenarios" VALUES(4,'A line outage','With A–D out, cheap power from A and E has one path fewer. At 900 MW the price at D climbs from 35 to 43.11 $/MWh, above the dearest offer, while the price at A falls.','pjm5',NULL,'2026-12-25T03:49:11.363Z',NULL,'{"format":"lmp-atlas-scenario","version":1,"case":{"catalogue":"pjm5","digest":"4258033a2fb67577"},"changes":{"branch_outages":[2]}}');
INSERT INTO "scenarios" VALUES(5,'The five-bus case','The case of Li and Bo''s papers. At 900 MW one full line, D–E, spreads prices from 10 $/MWh at E to 35 at D. Move the load to see each step and its cause.','pjm5',NULL,'2026-12-25T03:49:11.363Z',NULL,'{"format":"lmp-atlas-scenario","version":1,"case":{"catalogue":"pjm5","digest":"4258033a2fb67577"},"changes":{}}');
INSERT INTO "scenarios" VALUES(6,'everything','Every keyword at once.','pjm5',NULL,'2026-12-25T03:49:11.368Z',NULL,'{"format":"lmp-atlas-scenario","version":1,"case":{"catalogue":"pjm5","digest":"4258033a2fb67577"},"changes":{"participation":{"2":1,"3":0.1,"4":2},"branch_outages":[2],"unit_outages":[1],"loads":{"2":250.5},"fixed_loads":{"3":-20},"new_units":[[2,100,22.5]],"new_branches":[[1,3,0.03,null]],"unit_limits":{"6":[10,80]},"ratings":{"1":null,"7":150},"offers":{"2":-3,"3":[[200,28],[300,33]]},"hubs":{"12":{"2":1,"3":2},"S\u00fcd":{"4":1}},"contingencies":[1,7],"interfaces":{"East":[{"1":1,"7":-0.5},null,500]},"shortage_price":1000,"overload_price":500,"voltage_band":[0.95,1.05],"reactive_cost":{"3":0.01}}}');
INSERT INTO "scenarios" VALUES(7,'deleted','','pjm5',NULL,'2026-12-25T03:49:11.370Z','2026-12-25T03:49:11.372Z','{"format":"lmp-atlas-scenario","version":1,"case":{"catalogue":"pjm5","digest":"4258033a2fb67577"},"changes":{"branch_outages":[2]}}');
INSERT INTO "scenarios" VALUES(8,'upload','','two','cf8435fac67b15946596471fd856a756939eb9835e5898f22469453e9a9c00b8','2026-12-25T03:49:11.381Z',NULL,'{"format":"lmp-atlas-scenario","version":1,"case":{"file":"two.m","sha256":"cf8435fac67b15946596471fd856a756939eb9835e5898f22469453e9a9c00b8","digest":"5835edd9c8581b46"},"changes":{}}');
CREATE UNIQUE INDEX "idx__sqlite_migrations_migration_set_name"
    ON "_sqlite_migrations" ("migration_set", "name");
CREATE UNIQUE INDEX scenarios_name ON scenarios (name) WHERE deleted_at IS NULL;
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('scenarios',8);
COMMIT;
