# A PostgreSQL server for each service: `make compose ARGS=--postgres`.
# A server has no network. Only its own service shares its socket, so there is no password to keep.
x-database: &database
  image: ${POSTGRES_IMAGE:-postgres:15}
  restart: unless-stopped
  network_mode: none
  environment:
    # From version 18 on, the image would keep its data elsewhere, outside the volume.
    PGDATA: /var/lib/postgresql/data
    POSTGRES_USER: tieline
    POSTGRES_HOST_AUTH_METHOD: trust
  healthcheck:
    # Over TCP, which the server does not answer until it has been set up.
    test: [CMD, pg_isready, --host, 127.0.0.1, --username, tieline]
    interval: 3s
    start_period: 60s

x-url: &url postgresql+psycopg://tieline@/tieline?host=/run/postgresql

services:
  coordinator-database:
    <<: *database
    volumes: ["coordinator-database:/var/lib/postgresql/data", "coordinator-socket:/run/postgresql"]
  coordinator:
    environment: {TIELINE_COORDINATOR_DATABASE_URL: *url}
    volumes: ["coordinator-socket:/run/postgresql"]
    depends_on: {coordinator-database: {condition: service_healthy}}

  agent-1-database:
    <<: *database
    volumes: ["agent-1-database:/var/lib/postgresql/data", "agent-1-socket:/run/postgresql"]
  agent-1:
    environment: {TIELINE_AGENT_DATABASE_URL: *url}
    volumes: ["agent-1-socket:/run/postgresql"]
    depends_on: {agent-1-database: {condition: service_healthy}}

  agent-2-database:
    <<: *database
    volumes: ["agent-2-database:/var/lib/postgresql/data", "agent-2-socket:/run/postgresql"]
  agent-2:
    environment: {TIELINE_AGENT_DATABASE_URL: *url}
    volumes: ["agent-2-socket:/run/postgresql"]
    depends_on: {agent-2-database: {condition: service_healthy}}

  agent-3-database:
    <<: *database
    volumes: ["agent-3-database:/var/lib/postgresql/data", "agent-3-socket:/run/postgresql"]
  agent-3:
    environment: {TIELINE_AGENT_DATABASE_URL: *url}
    volumes: ["agent-3-socket:/run/postgresql"]
    depends_on: {agent-3-database: {condition: service_healthy}}

volumes:
  coordinator-database:
  coordinator-socket:
  agent-1-database:
  agent-1-socket:
  agent-2-database:
  agent-2-socket:
  agent-3-database:
  agent-3-socket:
