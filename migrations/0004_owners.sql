-- A browser that is remembered for one site.
CREATE TABLE sessions (
    id TEXT PRIMARY KEY,
    secret_hash BYTEA NOT NULL UNIQUE,
    site TEXT NOT NULL,
    address TEXT NOT NULL,
    -- 0 for one that opens only the owner's page, for a short while.
    is_remembered BIGINT NOT NULL,
    browser TEXT NOT NULL,
    proven_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX sessions_by_site ON sessions (site);
CREATE INDEX sessions_by_expiry ON sessions (expires_at);

CREATE TABLE passkeys (
    id TEXT PRIMARY KEY,
    credential_hash BYTEA NOT NULL UNIQUE,
    site TEXT NOT NULL,
    address TEXT NOT NULL,
    -- JSON: the public key and its counter.
    passkey TEXT NOT NULL,
    browser TEXT NOT NULL,
    added_at BIGINT NOT NULL,
    used_at BIGINT
);
CREATE INDEX passkeys_by_site ON passkeys (site);

-- Secrets with which a site's own servers introspect that site's tokens.
CREATE TABLE site_credentials (
    id TEXT PRIMARY KEY,
    secret_hash BYTEA NOT NULL UNIQUE,
    site TEXT NOT NULL,
    address TEXT NOT NULL,
    label TEXT NOT NULL,
    made_at BIGINT NOT NULL
);
CREATE INDEX site_credentials_by_site ON site_credentials (site);

CREATE TABLE history (
    id TEXT PRIMARY KEY,
    site TEXT NOT NULL,
    -- Null where the site's own server vouched.
    address TEXT,
    -- JSON.
    event TEXT NOT NULL,
    -- The app, where the event is a grant.
    granted_to TEXT,
    browser TEXT NOT NULL,
    happened_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX history_by_site ON history (site, happened_at);
CREATE INDEX history_by_expiry ON history (expires_at);
