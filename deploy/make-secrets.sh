#!/bin/sh
# Write the passwords and the token's hash that docker-compose.yml reads, and print the token.
set -eu
file=${1:-"$(dirname "$0")/../.env"}
if [ -e "$file" ]; then
  echo "$file exists, and the database was made with its password. Nothing is changed." >&2
  exit 0
fi
random() { od -An -N24 -tx1 /dev/urandom | tr -d ' \n'; }
token=$(random)
hash=$(printf %s "$token" | sha256sum)
umask 077
cat >"$file" <<END
DATABASE_PASSWORD=$(random)
REDIS_PASSWORD=$(random)
TOKEN_HASH=sha256:${hash%% *}
END
echo "Sign in with this token. It is kept nowhere: $token"
