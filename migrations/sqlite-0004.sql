CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL,
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
CREATE TABLE campaigns (
	id INTEGER NOT NULL,
	uid TEXT NOT NULL,
	name TEXT NOT NULL,
	bench TEXT,
	simulated BOOLEAN NOT NULL,
	settings JSON NOT NULL,
	bench_settings JSON,
	instruments JSON,
	software_version TEXT NOT NULL,
	created_at DATETIME NOT NULL,
	progress JSON,
	revision INTEGER NOT NULL,
	runner TEXT,
	state TEXT NOT NULL,
	activity TEXT,
	alarm TEXT,
	prompt TEXT,
	phase INTEGER,
	aging_h DOUBLE NOT NULL,
	rest_h DOUBLE NOT NULL,
	planned_aging_h DOUBLE,
	planned_rest_h DOUBLE,
	next_characterization_at DATETIME,
	expected_end_at DATETIME,
	heartbeat_at DATETIME,
	alive_at DATETIME, archived_at DATETIME,
	CONSTRAINT pk_campaigns PRIMARY KEY (id),
	CONSTRAINT uq_campaigns_name UNIQUE (name),
	CONSTRAINT uq_campaigns_uid UNIQUE (uid)
);
CREATE TABLE alerts (
	id INTEGER NOT NULL,
	campaign_id INTEGER NOT NULL,
	raised_at DATETIME NOT NULL,
	"key" TEXT NOT NULL,
	level TEXT NOT NULL,
	message TEXT NOT NULL,
	closed_at DATETIME,
	outcome TEXT,
	CONSTRAINT pk_alerts PRIMARY KEY (id),
	CONSTRAINT fk_alerts_campaigns FOREIGN KEY(campaign_id) REFERENCES campaigns (id)
);
CREATE INDEX ix_alerts ON alerts (campaign_id, closed_at);
CREATE TABLE captures (
	id INTEGER NOT NULL,
	campaign_id INTEGER NOT NULL,
	number INTEGER NOT NULL,
	aging_h DOUBLE NOT NULL,
	measured_at DATETIME,
	instrument TEXT NOT NULL,
	settings JSON NOT NULL,
	rate_hz DOUBLE NOT NULL,
	samples INTEGER NOT NULL,
	channels JSON NOT NULL,
	block BLOB NOT NULL,
	CONSTRAINT pk_captures PRIMARY KEY (id),
	CONSTRAINT fk_captures_campaigns FOREIGN KEY(campaign_id) REFERENCES campaigns (id),
	CONSTRAINT uq_captures_campaign_id_number UNIQUE (campaign_id, number)
);
CREATE TABLE characterizations (
	id INTEGER NOT NULL,
	campaign_id INTEGER NOT NULL,
	number INTEGER NOT NULL,
	aging_h DOUBLE NOT NULL,
	rest_h DOUBLE NOT NULL,
	phase INTEGER,
	reason TEXT NOT NULL,
	late_s DOUBLE NOT NULL,
	started_at DATETIME,
	CONSTRAINT pk_characterizations PRIMARY KEY (id),
	CONSTRAINT fk_characterizations_campaigns FOREIGN KEY(campaign_id) REFERENCES campaigns (id),
	CONSTRAINT uq_characterizations_campaign_id_number UNIQUE (campaign_id, number)
);
CREATE TABLE climate (
	id INTEGER NOT NULL,
	campaign_id INTEGER NOT NULL,
	measured_at DATETIME NOT NULL,
	aging_h DOUBLE NOT NULL,
	temperature_c DOUBLE NOT NULL,
	setpoint_c DOUBLE,
	humidity_pct DOUBLE,
	CONSTRAINT pk_climate PRIMARY KEY (id),
	CONSTRAINT fk_climate_campaigns FOREIGN KEY(campaign_id) REFERENCES campaigns (id)
);
CREATE INDEX ix_climate ON climate (campaign_id, id);
CREATE TABLE commands (
	id INTEGER NOT NULL,
	campaign_id INTEGER NOT NULL,
	issued_at DATETIME NOT NULL,
	name TEXT NOT NULL,
	argument TEXT,
	done_at DATETIME, origin TEXT,
	CONSTRAINT pk_commands PRIMARY KEY (id),
	CONSTRAINT fk_commands_campaigns FOREIGN KEY(campaign_id) REFERENCES campaigns (id)
);
CREATE INDEX ix_commands ON commands (campaign_id, done_at);
CREATE TABLE events (
	id INTEGER NOT NULL,
	campaign_id INTEGER NOT NULL,
	at DATETIME NOT NULL,
	aging_h DOUBLE NOT NULL,
	level TEXT NOT NULL,
	kind TEXT NOT NULL,
	unit TEXT,
	message TEXT NOT NULL,
	detail JSON NOT NULL,
	CONSTRAINT pk_events PRIMARY KEY (id),
	CONSTRAINT fk_events_campaigns FOREIGN KEY(campaign_id) REFERENCES campaigns (id)
);
CREATE INDEX ix_events ON events (campaign_id, id);
CREATE TABLE source_files (
	id INTEGER NOT NULL,
	campaign_id INTEGER NOT NULL,
	path TEXT NOT NULL,
	sha256 TEXT NOT NULL,
	imported_at DATETIME NOT NULL,
	detail JSON NOT NULL,
	CONSTRAINT pk_source_files PRIMARY KEY (id),
	CONSTRAINT fk_source_files_campaigns FOREIGN KEY(campaign_id) REFERENCES campaigns (id)
);
CREATE INDEX ix_source_files ON source_files (campaign_id, sha256);
CREATE TABLE units (
	id INTEGER NOT NULL,
	campaign_id INTEGER NOT NULL,
	name TEXT NOT NULL,
	position INTEGER,
	status TEXT NOT NULL,
	in_service BOOLEAN NOT NULL,
	reason TEXT,
	ended_aging_h DOUBLE,
	CONSTRAINT pk_units PRIMARY KEY (id),
	CONSTRAINT fk_units_campaigns FOREIGN KEY(campaign_id) REFERENCES campaigns (id),
	CONSTRAINT uq_units_campaign_id_name UNIQUE (campaign_id, name)
);
CREATE TABLE spectra (
	id INTEGER NOT NULL,
	campaign_id INTEGER NOT NULL,
	unit TEXT NOT NULL,
	characterization INTEGER NOT NULL,
	attempt INTEGER NOT NULL,
	aging_h DOUBLE NOT NULL,
	rest_h DOUBLE NOT NULL,
	measured_at DATETIME,
	instrument TEXT NOT NULL,
	settings JSON NOT NULL,
	flags JSON NOT NULL,
	block BLOB NOT NULL,
	CONSTRAINT pk_spectra PRIMARY KEY (id),
	CONSTRAINT fk_spectra_units FOREIGN KEY(campaign_id, unit) REFERENCES units (campaign_id, name),
	CONSTRAINT fk_spectra_campaigns FOREIGN KEY(campaign_id) REFERENCES campaigns (id),
	CONSTRAINT uq_spectra_campaign_id_unit_characterization_attempt UNIQUE (campaign_id, unit, characterization, attempt)
);
CREATE TABLE transients (
	id INTEGER NOT NULL,
	campaign_id INTEGER NOT NULL,
	unit TEXT NOT NULL,
	capture INTEGER NOT NULL,
	aging_h DOUBLE NOT NULL,
	time_constant_s DOUBLE,
	capacitance_f DOUBLE,
	leakage_a DOUBLE,
	quality TEXT NOT NULL,
	CONSTRAINT pk_transients PRIMARY KEY (id),
	CONSTRAINT fk_transients_units FOREIGN KEY(campaign_id, unit) REFERENCES units (campaign_id, name),
	CONSTRAINT fk_transients_campaigns FOREIGN KEY(campaign_id) REFERENCES campaigns (id),
	CONSTRAINT uq_transients_campaign_id_capture_unit UNIQUE (campaign_id, capture, unit)
);
CREATE TABLE unit_forecasts (
	id INTEGER NOT NULL,
	campaign_id INTEGER NOT NULL,
	unit TEXT NOT NULL,
	characterization INTEGER NOT NULL,
	aging_h DOUBLE NOT NULL,
	model TEXT NOT NULL,
	rul_h DOUBLE,
	rul_low_h DOUBLE,
	rul_high_h DOUBLE,
	limited_by TEXT,
	outlook TEXT NOT NULL,
	filter_state JSON NOT NULL,
	superseded_at DATETIME,
	CONSTRAINT pk_unit_forecasts PRIMARY KEY (id),
	CONSTRAINT fk_unit_forecasts_units FOREIGN KEY(campaign_id, unit) REFERENCES units (campaign_id, name),
	CONSTRAINT fk_unit_forecasts_campaigns FOREIGN KEY(campaign_id) REFERENCES campaigns (id)
);
CREATE INDEX ix_unit_forecasts ON unit_forecasts (campaign_id, unit, characterization);
CREATE TABLE unit_readings (
	id INTEGER NOT NULL,
	campaign_id INTEGER NOT NULL,
	unit TEXT NOT NULL,
	characterization INTEGER NOT NULL,
	attempt INTEGER,
	aging_h DOUBLE NOT NULL,
	rest_h DOUBLE NOT NULL,
	measured_at DATETIME,
	capacitance_f DOUBLE,
	esr_ohm DOUBLE,
	capacitance_loss_pct DOUBLE,
	esr_increase_pct DOUBLE,
	quality TEXT NOT NULL,
	detail JSON NOT NULL,
	superseded_at DATETIME, capacitance_120hz_f DOUBLE, tan_delta_120hz DOUBLE, esr_100khz_ohm DOUBLE, leakage_a DOUBLE, temperature_c DOUBLE, capacitance_100hz_f DOUBLE, tan_delta_100hz DOUBLE, set_aside BOOLEAN, measured JSON,
	CONSTRAINT pk_unit_readings PRIMARY KEY (id),
	CONSTRAINT fk_unit_readings_units FOREIGN KEY(campaign_id, unit) REFERENCES units (campaign_id, name),
	CONSTRAINT fk_unit_readings_campaigns FOREIGN KEY(campaign_id) REFERENCES campaigns (id)
);
CREATE INDEX ix_unit_readings ON unit_readings (campaign_id, unit, characterization);
CREATE INDEX ix_spectra_in_order ON spectra (campaign_id, id);
CREATE INDEX ix_captures_in_order ON captures (campaign_id, id);
CREATE INDEX ix_unit_readings_in_order ON unit_readings (campaign_id, id);
CREATE INDEX ix_unit_forecasts_in_order ON unit_forecasts (campaign_id, id);
CREATE INDEX ix_transients_in_order ON transients (campaign_id, id);
CREATE INDEX ix_unit_readings_by_number ON unit_readings (campaign_id, characterization);
CREATE INDEX ix_events_by_unit ON events (campaign_id, unit, id);
CREATE INDEX ix_events_by_level ON events (campaign_id, level, id);
CREATE VIEW readings AS
SELECT c.name AS campaign, r.unit, r.aging_h, r.measured_at, r.capacitance_f, r.esr_ohm,
       r.capacitance_loss_pct, r.esr_increase_pct, r.quality
FROM unit_readings r JOIN campaigns c ON c.id = r.campaign_id
WHERE r.superseded_at IS NULL;
CREATE VIEW forecasts AS
SELECT c.name AS campaign, f.unit, f.aging_h, f.model, f.rul_h, f.rul_low_h, f.rul_high_h
FROM unit_forecasts f JOIN campaigns c ON c.id = f.campaign_id
WHERE f.superseded_at IS NULL;
CREATE VIEW datasheet_values AS
SELECT c.name AS campaign, r.unit, r.aging_h, r.capacitance_120hz_f, r.tan_delta_120hz,
       r.esr_100khz_ohm, r.leakage_a, r.temperature_c
FROM unit_readings r JOIN campaigns c ON c.id = r.campaign_id
WHERE r.superseded_at IS NULL;
CREATE VIEW datasheet_values_100hz AS
SELECT c.name AS campaign, r.unit, r.aging_h, r.capacitance_100hz_f, r.tan_delta_100hz,
       r.esr_100khz_ohm, r.leakage_a, r.temperature_c
FROM unit_readings r JOIN campaigns c ON c.id = r.campaign_id
WHERE r.superseded_at IS NULL;
CREATE TABLE decisions (
	id INTEGER NOT NULL,
	campaign_id INTEGER NOT NULL,
	unit TEXT NOT NULL,
	kind TEXT NOT NULL,
	characterization INTEGER,
	aging_h DOUBLE NOT NULL,
	why TEXT NOT NULL,
	undone_at DATETIME,
	CONSTRAINT pk_decisions PRIMARY KEY (id),
	CONSTRAINT fk_decisions_campaigns FOREIGN KEY(campaign_id) REFERENCES campaigns (id),
	CONSTRAINT fk_decisions_units FOREIGN KEY(campaign_id, unit) REFERENCES units (campaign_id, name)
);
CREATE INDEX ix_decisions ON decisions (campaign_id, id);
CREATE TABLE benches (
	id INTEGER NOT NULL,
	site TEXT NOT NULL,
	stem TEXT NOT NULL,
	name TEXT NOT NULL,
	simulated BOOLEAN NOT NULL,
	limits JSON NOT NULL,
	instruments JSON NOT NULL,
	problem TEXT,
	trip TEXT,
	seen_at DATETIME NOT NULL,
	CONSTRAINT pk_benches PRIMARY KEY (id),
	CONSTRAINT uq_benches_site_stem UNIQUE (site, stem)
);
CREATE TABLE jobs (
	id INTEGER NOT NULL,
	name TEXT NOT NULL,
	site TEXT NOT NULL,
	bench TEXT NOT NULL,
	state TEXT NOT NULL,
	note TEXT,
	settings JSON,
	amends INTEGER,
	attempts INTEGER NOT NULL,
	attempt_h DOUBLE,
	created_at DATETIME NOT NULL,
	changed_at DATETIME NOT NULL,
	CONSTRAINT pk_jobs PRIMARY KEY (id),
	CONSTRAINT uq_jobs_name UNIQUE (name)
);
CREATE TABLE actions (
	id INTEGER NOT NULL,
	at DATETIME NOT NULL,
	origin TEXT NOT NULL,
	action TEXT NOT NULL,
	campaign TEXT,
	bench TEXT,
	refusal TEXT,
	CONSTRAINT pk_actions PRIMARY KEY (id)
);
CREATE TABLE looks (
	id INTEGER NOT NULL,
	campaign_id INTEGER NOT NULL,
	aging_h DOUBLE NOT NULL,
	measured_at DATETIME NOT NULL,
	rate_hz DOUBLE NOT NULL,
	channels JSON NOT NULL,
	block BLOB NOT NULL,
	CONSTRAINT pk_looks PRIMARY KEY (id),
	CONSTRAINT fk_looks_campaigns FOREIGN KEY(campaign_id) REFERENCES campaigns (id),
	CONSTRAINT uq_looks_campaign_id UNIQUE (campaign_id)
);
CREATE TABLE corrections (
	id INTEGER NOT NULL,
	campaign_id INTEGER NOT NULL,
	unit TEXT NOT NULL,
	aging_h DOUBLE NOT NULL,
	subject TEXT NOT NULL,
	old JSON NOT NULL,
	new JSON NOT NULL,
	at DATETIME NOT NULL,
	who TEXT NOT NULL,
	why TEXT NOT NULL,
	CONSTRAINT pk_corrections PRIMARY KEY (id),
	CONSTRAINT fk_corrections_campaigns FOREIGN KEY(campaign_id) REFERENCES campaigns (id),
	CONSTRAINT fk_corrections_units FOREIGN KEY(campaign_id, unit) REFERENCES units (campaign_id, name)
);
CREATE INDEX ix_corrections ON corrections (campaign_id, id);
CREATE VIEW reading_values AS
SELECT c.name AS campaign, r.unit, r.aging_h, v.key AS quantity,
       CASE WHEN json_extract(v.value, '$[0]') = 'number'
            THEN json_extract(v.value, '$[1]') END AS value,
       json_extract(v.value, '$[2]') AS change_pct
FROM unit_readings r JOIN campaigns c ON c.id = r.campaign_id, json_each(r.measured) v
WHERE r.superseded_at IS NULL;
CREATE TABLE documents (
	id INTEGER NOT NULL,
	kind TEXT NOT NULL,
	name TEXT NOT NULL,
	content JSON NOT NULL,
	saved_at DATETIME NOT NULL,
	saved_by TEXT NOT NULL,
	CONSTRAINT pk_documents PRIMARY KEY (id),
	CONSTRAINT uq_documents_kind_name UNIQUE (kind, name)
);
CREATE TABLE document_files (
	id INTEGER NOT NULL,
	document_id INTEGER NOT NULL,
	name TEXT NOT NULL,
	content BLOB NOT NULL,
	CONSTRAINT pk_document_files PRIMARY KEY (id),
	CONSTRAINT fk_document_files_documents FOREIGN KEY(document_id) REFERENCES documents (id),
	CONSTRAINT uq_document_files_document_id_name UNIQUE (document_id, name)
);
CREATE VIEW unit_details AS
SELECT campaign, unit,
       COALESCE(json_extract(told, '$.labels.group_name'),
                json_extract(own, '$.name')) AS group_name,
       COALESCE(json_extract(told, '$.labels.maker'),
                NULLIF(json_extract(own, '$.maker'), ''),
                NULLIF(json_extract(settings, '$.part.maker'), '')) AS maker,
       COALESCE(json_extract(told, '$.labels.part_number'),
                NULLIF(json_extract(own, '$.part_number'), ''),
                NULLIF(json_extract(settings, '$.part.part_number'), '')) AS part_number,
       COALESCE(json_extract(told, '$.labels.lot'),
                NULLIF(json_extract(own, '$.lot'), ''),
                NULLIF(json_extract(settings, '$.part.lot'), '')) AS lot,
       COALESCE(json_extract(told, '$.labels.serial_number'),
                (SELECT NULLIF(s.value, '') FROM json_each(settings, '$.serial_numbers') s
                 WHERE s.key = unit)) AS serial_number,
       status,
       COALESCE(
           (SELECT json_extract(s.value, '$.levels.temperature_c')
            FROM json_each(told, '$.stress_history') s
            WHERE json_extract(s.value, '$.levels.temperature_c') IS NOT NULL
            ORDER BY s.key LIMIT 1),
           (SELECT json_extract(p.value, '$.temperature_c') FROM json_each(settings, '$.phases') p
            WHERE NOT is_control AND json_extract(p.value, '$.temperature_c') IS NOT NULL
            ORDER BY p.key LIMIT 1)) AS temperature_c,
       COALESCE(
           (SELECT json_extract(s.value, '$.levels.voltage_v')
            FROM json_each(told, '$.stress_history') s
            WHERE json_extract(s.value, '$.levels.voltage_v') IS NOT NULL
            ORDER BY s.key LIMIT 1),
           (SELECT CASE WHEN json_extract(p.value, '$.voltage_v') IS NOT NULL
                   THEN COALESCE(json_extract(own, '$.voltage_v'),
                                 json_extract(p.value, '$.voltage_v'))
                   ELSE COALESCE(json_extract(own, '$.high_v'),
                                 json_extract(p.value, '$.high_v')) END
            FROM json_each(settings, '$.phases') p
            WHERE NOT is_control AND COALESCE(json_extract(p.value, '$.voltage_v'),
                                              json_extract(p.value, '$.high_v')) IS NOT NULL
            ORDER BY p.key LIMIT 1)) AS voltage_v
FROM (SELECT c.name AS campaign, u.name AS unit, u.status, c.settings,
             (SELECT d.value FROM json_each(c.settings, '$.unit_details') d
              WHERE d.key = u.name) AS told,
             (SELECT g.value FROM json_each(c.settings, '$.groups') g,
                                  json_each(g.value, '$.units') m
              WHERE m.value = u.name) AS own,
             EXISTS (SELECT 1 FROM json_each(c.settings, '$.controls.units') k
                     WHERE k.value = u.name) AS is_control
      FROM units u JOIN campaigns c ON c.id = u.campaign_id);
INSERT INTO alembic_version VALUES ('0004');
