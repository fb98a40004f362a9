-- The journal; migrations.py has its version. Each `json` column holds a dataclass with every field written.

-- What is being flown: id, site, plan, the clock, and for `wrsn fly` the vehicles.
CREATE TABLE facts (key TEXT PRIMARY KEY, json TEXT NOT NULL);
-- The dispatcher's own rows: drones, requests, visits, sensors, spots and counters.
CREATE TABLE dispatcher (key TEXT PRIMARY KEY, json TEXT NOT NULL);
-- The latest word on every request that was accepted.
CREATE TABLE requests (id TEXT PRIMARY KEY, json TEXT NOT NULL);
-- Each Fly and Land, and how far it came.
CREATE TABLE commands (id INTEGER PRIMARY KEY, drone TEXT NOT NULL, json TEXT NOT NULL);
CREATE TABLE progress (id INTEGER PRIMARY KEY, json TEXT NOT NULL);
-- Charges that counted.
CREATE TABLE charges (id INTEGER PRIMARY KEY, drone TEXT NOT NULL, json TEXT NOT NULL);
CREATE TABLE track (
    drone TEXT NOT NULL,
    time_s REAL NOT NULL,
    x_m REAL NOT NULL,
    y_m REAL NOT NULL,
    altitude_m REAL NOT NULL,
    energy_j REAL NOT NULL,
    PRIMARY KEY (drone, time_s)
) WITHOUT ROWID;
CREATE TABLE notices (id INTEGER PRIMARY KEY, time_s REAL NOT NULL, json TEXT NOT NULL);
-- One row for each condition that has needed a person, however often it was raised.
CREATE TABLE alerts (
    key TEXT PRIMARY KEY,
    first_s REAL NOT NULL,
    last_s REAL NOT NULL,
    times INTEGER NOT NULL,
    cleared_s REAL,
    acknowledged_s REAL,
    json TEXT NOT NULL
);
-- What each sensor has reported, and the level that was believed after it. Thinned with age.
CREATE TABLE readings (
    sensor TEXT NOT NULL,
    time_s REAL NOT NULL,
    energy_j REAL NOT NULL,
    voltage_v REAL,
    level_j REAL,
    uncertainty_j REAL,
    verdict TEXT NOT NULL,
    PRIMARY KEY (sensor, time_s)
) WITHOUT ROWID;
-- Each order of an operator: who gave it, and how far it came.
CREATE TABLE orders (id INTEGER PRIMARY KEY, time_s REAL NOT NULL, json TEXT NOT NULL);
-- What the controller knows of each drone, and what each executor remembers.
CREATE TABLE drones (key TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE executors (key TEXT PRIMARY KEY, json TEXT NOT NULL);
-- From `wrsn control`. An empty answer is a yes.
CREATE TABLE mail (id INTEGER PRIMARY KEY, json TEXT NOT NULL, answer TEXT);
-- For history.py, which reads by period and by sensor.
CREATE INDEX progress_by_end ON progress (coalesce(json_extract(json, '$.end_s'), 1e18));
CREATE INDEX progress_cut_short ON progress (id) WHERE json_array_length(json, '$.cut_short') > 0;
CREATE INDEX charges_by_sensor
    ON charges (json_extract(json, '$.sensor_id'), json_extract(json, '$.start_s'));
CREATE INDEX notices_by_time ON notices (time_s);
