-- One text serves SQLite and PostgreSQL. Times are milliseconds since 1970.

CREATE TABLE challenges (
    id TEXT PRIMARY KEY,
    browser_hash BYTEA NOT NULL,
    site TEXT NOT NULL,
    address TEXT NOT NULL,
    -- JSON: what the homepage said, and what the sign-in is for.
    details TEXT NOT NULL,
    mail_id TEXT NOT NULL,
    code_hash BYTEA NOT NULL,
    attempts BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX challenges_by_site ON challenges (site);

-- A proof that waits for consent.
CREATE TABLE proofs (
    id TEXT PRIMARY KEY,
    browser_hash BYTEA NOT NULL,
    site TEXT NOT NULL,
    -- Null where the site's own server vouched.
    address TEXT,
    -- JSON: what was proven, and what for.
    details TEXT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX proofs_by_site ON proofs (site);

-- Values that work once: signed nonces and passkey challenges.
CREATE TABLE nonces (
    nonce_hash BYTEA PRIMARY KEY,
    expires_at BIGINT NOT NULL
);
CREATE INDEX nonces_by_expiry ON nonces (expires_at);

-- When each of a budget's recent codes was sent, as a JSON list.
CREATE TABLE budgets (
    name_hash BYTEA PRIMARY KEY,
    spent TEXT NOT NULL,
    expires_at BIGINT NOT NULL
);

CREATE TABLE grants (
    id TEXT PRIMARY KEY,
    site TEXT NOT NULL,
    address TEXT,
    client_id TEXT NOT NULL,
    scopes TEXT NOT NULL,
    -- JSON: what was proven and what the app asked for.
    details TEXT NOT NULL,
    code_hash BYTEA NOT NULL UNIQUE,
    granted_at BIGINT NOT NULL,
    -- When the homepage was last read for it.
    checked_at BIGINT NOT NULL,
    redeemed_at BIGINT,
    -- Until it is redeemed, the end of its code. Then, of its longest-lived token.
    expires_at BIGINT NOT NULL
);
CREATE INDEX grants_by_site ON grants (site);
CREATE INDEX grants_by_expiry ON grants (expires_at);

-- Site and app are repeated here, so that a token check reads one row.
CREATE TABLE access_tokens (
    token_hash BYTEA PRIMARY KEY,
    grant_id TEXT NOT NULL REFERENCES grants (id) ON DELETE CASCADE,
    site TEXT NOT NULL,
    client_id TEXT NOT NULL,
    scopes TEXT NOT NULL,
    -- 0 for a token that is good for userinfo alone.
    is_for_site BIGINT NOT NULL,
    issued_at BIGINT NOT NULL,
    used_at BIGINT,
    expires_at BIGINT NOT NULL
);
CREATE INDEX access_tokens_by_grant ON access_tokens (grant_id);
CREATE INDEX access_tokens_by_expiry ON access_tokens (expires_at);

-- A used token stays until it expires, so that its replay is recognized.
CREATE TABLE refresh_tokens (
    token_hash BYTEA PRIMARY KEY,
    grant_id TEXT NOT NULL REFERENCES grants (id) ON DELETE CASCADE,
    used_at BIGINT,
    expires_at BIGINT NOT NULL
);
CREATE INDEX refresh_tokens_by_grant ON refresh_tokens (grant_id);
CREATE INDEX refresh_tokens_by_expiry ON refresh_tokens (expires_at);
