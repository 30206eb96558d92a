-- What each poll that changed the tree was given. See documents.rs for how the rows build on each other.
CREATE TABLE documents (
    history BIGINT NOT NULL,
    at BIGINT NOT NULL,
    base BIGINT,                    -- the time of the row that this one is compressed against, if any
    data {blob} NOT NULL,
    PRIMARY KEY (history, at)
);

-- Other ways to find a departed record, whose slot a change of reading has made useless.
CREATE TABLE aliases (
    history BIGINT NOT NULL,
    alias BIGINT NOT NULL,
    slot BIGINT NOT NULL,
    PRIMARY KEY (history, alias, slot)
) {clustered};
