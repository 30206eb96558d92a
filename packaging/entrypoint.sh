#!/bin/sh
# A new volume gets a config, so that nothing has to be done before the first start.
set -e
if [ "$1" = serve ] && [ -z "$QSS_CONFIG" ] && [ ! -e config.toml ]; then
    qss init >/dev/null
fi
exec qss "$@"
