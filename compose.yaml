# Ratesite on PostgreSQL and Redis. Settings go in a file named .env beside this one: see docs/operations.md.
x-ratesite: &ratesite
  build: .
  env_file: .env
  environment:
    DATABASE_URL: postgres://ratesite@postgres/ratesite
    # Not in the URL, which some characters would break.
    PGPASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    REDIS_URL: redis://redis:6379/0
  volumes: ["data:/data"]
  restart: unless-stopped
  depends_on:
    migrate: { condition: service_completed_successfully }
    redis: { condition: service_healthy }

services:
  migrate:
    <<: *ratesite
    command: ratesite migrate
    restart: "no"
    depends_on:
      postgres: { condition: service_healthy }

  web:
    <<: *ratesite
    command: gunicorn -c python:ratesite.webserver --bind 0.0.0.0:8000
    # Loopback only: the way in is your HTTPS proxy.
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test: ["CMD", "python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 30s

  worker:
    <<: *ratesite
    command: celery -A ratesite worker
    stop_grace_period: 1m

  # So that mail and payments never wait for a run or an import.
  prompt-worker:
    <<: *ratesite
    command: celery -A ratesite worker --queues prompt --concurrency 2

  beat:
    <<: *ratesite
    command: celery -A ratesite beat

  # Nightly backups, and mail to the admins when something needs a person.
  upkeep:
    <<: *ratesite
    command: ratesite upkeep

  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: ratesite
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    shm_size: 256mb
    restart: unless-stopped
    healthcheck:
      test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "ratesite"]
      interval: 5s

  # It needs no volume: the database records all work, and a lost message is sent again.
  redis:
    image: redis:7
    restart: unless-stopped
    healthcheck:
      test: ["CMD", "redis-cli", "ping"]
      interval: 5s

volumes:
  data:
  postgres:
