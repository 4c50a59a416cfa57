# The twin with TimescaleDB and Redis, following a simulated plant:
#
#   deploy/make-secrets.sh && docker compose up --build
#
# Then open http://127.0.0.1:8000/ and sign in with the token that the script printed.
name: hydrotwin

x-hydrotwin: &hydrotwin
  image: hydrotwin:local
  pull_policy: never
  build: {context: ., dockerfile: deploy/Dockerfile}
  init: true
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  twin:
    <<: *hydrotwin
    environment:
      HYDROTWIN_TIMESCALE_URL: postgresql://hydrotwin:${DATABASE_PASSWORD:?run deploy/make-secrets.sh}@timescale/hydrotwin
      HYDROTWIN_REDIS_URL: redis://:${REDIS_PASSWORD:?run deploy/make-secrets.sh}@redis/0
      HYDROTWIN_TOKEN_HASH: ${TOKEN_HASH:?run deploy/make-secrets.sh}
    ports: ["127.0.0.1:8000:8000"]
    volumes:
      - ./deploy/site.yaml:/etc/hydrotwin/site.yaml:ro
      - twin:/var/lib/hydrotwin
    stop_grace_period: 30s
    depends_on:
      timescale: {condition: service_healthy}
      redis: {condition: service_started}
      plant: {condition: service_started}

  plant:
    <<: *hydrotwin
    entrypoint: [python, -m, hydrotwin.demo]
    command: [alpine, --host, 0.0.0.0]
    volumes: ["plant:/var/lib/hydrotwin"]
    healthcheck: {disable: true}

  timescale:
    image: timescale/timescaledb:2.19.3-pg17-oss
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_USER: hydrotwin
      POSTGRES_DB: hydrotwin
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD}
      TIMESCALEDB_TELEMETRY: "off"
    volumes: ["timescale:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, hydrotwin]
      interval: 3s
      retries: 40

  # Nothing in Redis has to outlive it.
  redis:
    image: redis:7.2-alpine
    restart: unless-stopped
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD}"]

volumes:
  twin:
  plant:
  timescale:
