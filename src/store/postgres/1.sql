CREATE TABLE authgraph_schema (version integer PRIMARY KEY);
INSERT INTO authgraph_schema VALUES (0);

CREATE TABLE authgraph_records (
    kind    text COLLATE "C" NOT NULL,
    id      bytea  NOT NULL,
    version bigint NOT NULL,
    expires bigint, -- microseconds since 1970, or NULL for never
    value   bytea  NOT NULL,
    PRIMARY KEY (kind, id)
) WITH (autovacuum_vacuum_scale_factor = 0.05);
CREATE INDEX authgraph_records_by_expiry ON authgraph_records (expires) WHERE expires IS NOT NULL;

-- Makes all the writes or none. As one statement it takes one round trip, and a node that dies or
-- freezes holds no lock. The arrays have an element for each write, in the order of the keys, so
-- that two commits never wait for each other.
CREATE FUNCTION authgraph_commit(
    kinds text[], ids bytea[],
    expectations text[], expected_versions bigint[],
    changes text[], versions bigint[], expiries bigint[], contents bytea[],
    now bigint, is_durable boolean
) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
    own record;
    live_version bigint;
BEGIN
    FOR own IN
        SELECT * FROM unnest(kinds, ids, expectations, expected_versions) AS _(kind, id, expect, version)
    LOOP
        -- Only a row can be locked, so a missing one gets a stand-in that has long expired.
        IF own.expect <> 'version' THEN
            INSERT INTO authgraph_records VALUES (own.kind, own.id, 0, -9223372036854775807, '')
            ON CONFLICT (kind, id) DO UPDATE SET version = 0 WHERE false;
            CONTINUE WHEN FOUND OR own.expect = 'anything';
        END IF;
        SELECT CASE WHEN expires IS NULL OR expires > now THEN version END INTO live_version
        FROM authgraph_records WHERE kind = own.kind AND id = own.id FOR UPDATE;
        IF live_version IS DISTINCT FROM own.version THEN
            SET LOCAL synchronous_commit = off;
            RETURN false;
        END IF;
    END LOOP;

    INSERT INTO authgraph_records
    SELECT kind, id, version, expires, value
    FROM unnest(kinds, ids, changes, versions, expiries, contents) AS _(kind, id, change, version, expires, value)
    WHERE change = 'put'
    ON CONFLICT (kind, id) DO UPDATE
    SET version = excluded.version, expires = excluded.expires, value = excluded.value;

    FOR own IN SELECT * FROM unnest(kinds, ids, changes) AS _(kind, id, change) WHERE change = 'delete' LOOP
        DELETE FROM authgraph_records WHERE kind = own.kind AND id = own.id;
    END LOOP;

    IF NOT is_durable THEN
        SET LOCAL synchronous_commit = off;
    END IF;
    RETURN true;
END
$$;
