# One operator's agent, alone, over TLS. docs/guides/services.md gives the steps.
services:
  agent:
    image: tieline-agent:${TIELINE_TAG:-local}
    restart: unless-stopped
    init: true
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    environment:
      TIELINE_AGENT_OPERATOR_TOKEN_FILE: /run/secrets/operator.hash
      TIELINE_AGENT_COORDINATOR_TOKEN_FILE: /run/secrets/coordinator.hash
      TIELINE_AGENT_TLS_CERT: /run/secrets/agent.pem
      TIELINE_AGENT_TLS_KEY: /run/secrets/agent.key
    ports: ["${AGENT_ADDRESS:-127.0.0.1}:${AGENT_PORT:-8101}:8101"]
    volumes:
      - data:/data
      # The whole folder, so that a token file can be replaced while the agent runs.
      - ${AGENT_SECRETS:?give the absolute path of the folder with the hashes and the certificate}:/run/secrets:ro

volumes:
  data:
