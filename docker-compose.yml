# A coordinator and three agents. `make compose` makes their secrets, starts them and runs a day.
x-service: &service
  restart: unless-stopped
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-agent: &agent
  <<: *service
  image: tieline-agent:${TIELINE_TAG:-local}
  build:
    context: .
    target: agent
    args: [BASE_IMAGE]
  environment:
    TIELINE_AGENT_OPERATOR_TOKEN_FILE: /run/secrets/operator
    TIELINE_AGENT_COORDINATOR_TOKEN_FILE: /run/secrets/coordinator
    TIELINE_AGENT_REPORT_OPEN_TIES: "true"
    TIELINE_AGENT_WORKERS: ${AGENT_WORKERS:-1}

services:
  coordinator:
    <<: *service
    image: tieline-coordinator:${TIELINE_TAG:-local}
    build:
      context: .
      target: coordinator
      args: [BASE_IMAGE]
    environment:
      TIELINE_COORDINATOR_ADMIN_TOKEN_FILE: /run/secrets/admin
      TIELINE_COORDINATOR_VIEWER_TOKEN_FILE: /run/secrets/viewer
      TIELINE_COORDINATOR_TOKEN_KEY_FILE: /run/secrets/token-key
    # It alone is on every region's network, and passes no packet from one to another.
    networks: [desk, region-1, region-2, region-3]
    sysctls: {net.ipv4.ip_forward: 0}
    ports: ["127.0.0.1:${COORDINATOR_PORT:-8100}:8100"]
    volumes: ["coordinator:/data"]
    secrets: [admin, viewer, token-key]

  agent-1:
    <<: *agent
    networks: [region-1]
    ports: ["127.0.0.1:${AGENT_1_PORT:-8101}:8101"]
    volumes: ["agent-1:/data"]
    secrets:
      - {source: agent-1-operator, target: operator}
      - {source: agent-1-coordinator, target: coordinator}

  agent-2:
    <<: *agent
    networks: [region-2]
    ports: ["127.0.0.1:${AGENT_2_PORT:-8102}:8101"]
    volumes: ["agent-2:/data"]
    secrets:
      - {source: agent-2-operator, target: operator}
      - {source: agent-2-coordinator, target: coordinator}

  agent-3:
    <<: *agent
    networks: [region-3]
    ports: ["127.0.0.1:${AGENT_3_PORT:-8103}:8101"]
    volumes: ["agent-3:/data"]
    secrets:
      - {source: agent-3-operator, target: operator}
      - {source: agent-3-coordinator, target: coordinator}

networks:
  desk:
  region-1:
  region-2:
  region-3:

volumes:
  coordinator:
  agent-1:
  agent-2:
  agent-3:

# A service is given only the hashes of the tokens that it accepts.
secrets:
  token-key: {file: ./secrets/coordinator.key}  # Encrypts the agents' tokens in its database.
  admin: {file: ./secrets/admin.hash}
  viewer: {file: ./secrets/viewer.hash}
  agent-1-operator: {file: ./secrets/agent-1-operator.hash}
  agent-1-coordinator: {file: ./secrets/agent-1-coordinator.hash}
  agent-2-operator: {file: ./secrets/agent-2-operator.hash}
  agent-2-coordinator: {file: ./secrets/agent-2-coordinator.hash}
  agent-3-operator: {file: ./secrets/agent-3-operator.hash}
  agent-3-coordinator: {file: ./secrets/agent-3-coordinator.hash}
