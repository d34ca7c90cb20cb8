CREATE TABLE agent_accounts (
    address TEXT PRIMARY KEY,
    profile BYTEA NOT NULL,
    created_at BIGINT NOT NULL
);

CREATE TABLE agent_images (
    address TEXT PRIMARY KEY REFERENCES agent_accounts (address) ON DELETE CASCADE,
    image BYTEA NOT NULL
);

-- Names that the operator lets somebody sign up for.
CREATE TABLE agent_admissions (
    address TEXT PRIMARY KEY,
    expires_at BIGINT NOT NULL
);

-- Names of deleted accounts, which are not given out again.
CREATE TABLE agent_retired_names (
    address TEXT PRIMARY KEY,
    retired_at BIGINT NOT NULL
);

CREATE TABLE agent_links (
    address TEXT NOT NULL REFERENCES agent_accounts (address) ON DELETE CASCADE,
    link BYTEA NOT NULL,
    contact TEXT NOT NULL,
    PRIMARY KEY (address, link)
);

CREATE TABLE agent_notifications (
    address TEXT NOT NULL REFERENCES agent_accounts (address) ON DELETE CASCADE,
    link BYTEA NOT NULL,
    id TEXT NOT NULL,
    fingerprint BYTEA NOT NULL,
    payload TEXT NOT NULL,
    expires_at BIGINT NOT NULL,
    PRIMARY KEY (address, link)
);

CREATE TABLE agent_messages (
    id TEXT PRIMARY KEY,
    address TEXT NOT NULL REFERENCES agent_accounts (address) ON DELETE CASCADE,
    -- The author's id as uploaded, and in lower case.
    message_id TEXT NOT NULL,
    message_key TEXT NOT NULL,
    -- JSON: the message-* headers, with one character for each byte of a value.
    envelope TEXT NOT NULL,
    stream TEXT,
    is_private BIGINT NOT NULL,
    size BIGINT NOT NULL,
    -- What it counts against the quota.
    footprint BIGINT NOT NULL,
    -- Null while its payload is arriving.
    uploaded_at BIGINT,
    expires_at BIGINT NOT NULL,
    UNIQUE (address, message_key)
);
CREATE INDEX agent_messages_by_expiry ON agent_messages (expires_at);

CREATE TABLE agent_readers (
    message TEXT NOT NULL REFERENCES agent_messages (id) ON DELETE CASCADE,
    link BYTEA NOT NULL,
    fingerprint BYTEA NOT NULL,
    PRIMARY KEY (message, link, fingerprint)
);

CREATE TABLE agent_chunks (
    message TEXT NOT NULL REFERENCES agent_messages (id) ON DELETE CASCADE,
    -- Of its first byte in the payload.
    start BIGINT NOT NULL,
    bytes BYTEA NOT NULL,
    PRIMARY KEY (message, start)
);

-- They outlive their message, so that its author still sees who took it.
CREATE TABLE agent_deliveries (
    address TEXT NOT NULL REFERENCES agent_accounts (address) ON DELETE CASCADE,
    message_key TEXT NOT NULL,
    link BYTEA NOT NULL,
    delivered_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL,
    PRIMARY KEY (address, message_key, link)
);
