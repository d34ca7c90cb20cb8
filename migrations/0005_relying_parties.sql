-- A person who is away at their site's own server.
CREATE TABLE delegations (
    id TEXT PRIMARY KEY,
    browser_hash BYTEA NOT NULL,
    -- Encrypted, since it holds the PKCE verifier.
    sealed_details BYTEA NOT NULL,
    expires_at BIGINT NOT NULL
);

-- Confidential clients, which the operator has registered.
CREATE TABLE clients (
    client_id TEXT PRIMARY KEY,
    secret_hash BYTEA NOT NULL,
    -- JSON lists. No sites means all.
    redirect_uris TEXT NOT NULL,
    sites TEXT NOT NULL,
    added_at BIGINT NOT NULL
);
