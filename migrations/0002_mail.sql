-- A letter goes out on one or two channels, a row each.
CREATE TABLE outbox (
    id TEXT PRIMARY KEY,
    letter_id TEXT NOT NULL,
    channel TEXT NOT NULL,
    site TEXT NOT NULL,
    address TEXT NOT NULL,
    -- Encrypted. It and due_at are null once the mail is sent, refused or cancelled.
    message BYTEA,
    -- The next try, or the end of the lease of the try in flight.
    due_at BIGINT,
    tries BIGINT NOT NULL,
    -- JSON: why the last try failed.
    failure TEXT,
    queued_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX outbox_by_letter ON outbox (letter_id);
CREATE INDEX outbox_by_due ON outbox (due_at) WHERE due_at IS NOT NULL;

CREATE TABLE mail_blocks (
    address TEXT NOT NULL,
    -- Empty for every site.
    site TEXT NOT NULL,
    blocked_at BIGINT NOT NULL,
    PRIMARY KEY (address, site)
);

-- Private keys, encrypted with the server's key.
CREATE TABLE server_keys (
    purpose TEXT NOT NULL,
    generation BIGINT NOT NULL,
    sealed_key BYTEA NOT NULL,
    created_at BIGINT NOT NULL,
    PRIMARY KEY (purpose, generation)
);
