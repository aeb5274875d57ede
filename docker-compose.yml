# docker compose up --build --scale worker=2
name: peses

x-peses: &peses
  build: .
  init: true
  restart: unless-stopped
  environment: &environment
    PESES_DATABASE_URL: postgresql://peses:${POSTGRES_PASSWORD:-peses}@postgres:5432/peses
    PESES_BROKER_URL: redis://redis:6379/0
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

services:
  postgres:
    image: postgres:16-alpine
    restart: unless-stopped
    environment:
      POSTGRES_USER: peses
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-peses}
      POSTGRES_DB: peses
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the server that sets a new database up answers only on its socket.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--port", "5432", "--username", "peses"]
      interval: 5s
      retries: 12

  redis:
    image: redis:7-alpine
    restart: unless-stopped
    # Nothing is saved: workers find the fit of a lost message in Postgres.
    command: ["redis-server", "--save", ""]
    healthcheck:
      test: ["CMD", "redis-cli", "-p", "6379", "ping"]
      interval: 5s
      retries: 12

  migrate:
    <<: *peses
    command: ["peses", "migrate"]
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy

  api:
    <<: *peses
    command: ["peses", "serve", "--host", "0.0.0.0", "--port", "8000"]
    environment:
      <<: *environment
      # Safe only because the port below is on loopback. Create a key before you change that.
      PESES_ALLOW_OPEN: "true"
      PESES_ALLOWED_HOSTS: api
    ports:
      - "127.0.0.1:8000:8000"
    stop_grace_period: 30s
    healthcheck:
      test: ["CMD", "python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 10s
      start_period: 20s

  worker:
    <<: *peses
    command: ["peses", "worker", "--concurrency", "1"]
    stop_grace_period: 60s

volumes:
  postgres:
