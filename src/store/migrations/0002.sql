-- What each poll that changed the tree was given. See documents.rs for how the rows build on each other.
CREATE TABLE documents (
    history BIGINT NOT NULL,
    at BIGINT NOT NULL,
    base BIGINT,                    -- the time of the row that this one is compressed against, if any
    data {blob} NOT NULL,
    PRIMARY KEY (history, at)
);

-- What makes a history's row in `snapshots` its present one, so that a poll need not write that row again.
CREATE TABLE patches (history BIGINT PRIMARY KEY, data {blob} NOT NULL);

-- Other ways to find a departed record, whose slot a change of reading has made useless.
CREATE TABLE aliases (
    history BIGINT NOT NULL,
    alias BIGINT NOT NULL,
    slot BIGINT NOT NULL,
    PRIMARY KEY (history, alias, slot)
) {clustered};

-- Channels made over the web, as TOML. Those with no owner are the admins'.
CREATE TABLE channels (
    owner TEXT NOT NULL,
    name TEXT NOT NULL,
    text TEXT NOT NULL,
    is_default BIGINT NOT NULL,
    PRIMARY KEY (owner, name)
);

-- What an admin has set up over the web, and which key the secrets are encrypted with.
CREATE TABLE settings (name TEXT PRIMARY KEY, text TEXT NOT NULL);

-- Null, or no row, is no limit.
CREATE TABLE quotas (
    owner TEXT PRIMARY KEY,
    watches BIGINT,
    shortest_interval BIGINT,       -- in seconds
    channels BIGINT,
    mail_per_day BIGINT
);

-- The addresses that a user has had to confirm.
CREATE TABLE addresses (
    owner TEXT NOT NULL,
    address TEXT NOT NULL,
    confirmed BIGINT NOT NULL,
    code TEXT,                      -- the hash of the last one that was sent
    asked BIGINT,
    PRIMARY KEY (owner, address)
);

-- The last day's mail, for the limits on it.
CREATE TABLE mail (
    owner TEXT NOT NULL,
    id TEXT NOT NULL,
    at BIGINT NOT NULL,
    recipients BIGINT NOT NULL,
    confirms TEXT,                  -- the address, if this carried a code
    PRIMARY KEY (owner, id)
);

-- 1 for a first result that nobody asked to be told of, which the inbox and the feeds leave out.
ALTER TABLE results ADD COLUMN quiet BIGINT NOT NULL DEFAULT 0;
CREATE INDEX results_told ON results (id) WHERE quiet = 0;
CREATE INDEX outbox_troubled ON outbox (channel, subscription, id) WHERE error IS NOT NULL;
CREATE INDEX outbox_sent ON outbox (channel, id) WHERE state = 'sent';

-- A message to a channel that has recipients becomes a row for each of them when it is first tried.
ALTER TABLE outbox ADD COLUMN recipient TEXT NOT NULL DEFAULT '';
-- 1 if it was refused for its content, so that later messages need not wait for it.
ALTER TABLE outbox ADD COLUMN gives_way BIGINT NOT NULL DEFAULT 0;

-- Failing channels that an owner has been told of.
CREATE TABLE outages (
    channel TEXT NOT NULL,
    recipient TEXT NOT NULL,
    owner TEXT NOT NULL,
    subscription TEXT NOT NULL,     -- in whose name
    through TEXT NOT NULL,          -- a JSON list of the channels that told it
    result BIGINT,                  -- the report
    PRIMARY KEY (channel, recipient, owner)
);
