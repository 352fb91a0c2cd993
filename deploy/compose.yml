# Needs the folder `secrets`, which make-secrets.sh fills: see docs/deployment.md.
# Only the broker's TLS port is open to the network. The other ports are this machine's alone.
name: loomd

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging: {driver: local}  # rotates, unlike the default

services:
  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0.22
    working_dir: /mosquitto/data  # where it keeps sessions and retained messages
    ports: ["8883:8883"]
    volumes:
      - ./mosquitto/loomd.conf:/mosquitto/config/mosquitto.conf:ro
      - ./secrets/broker:/etc/mosquitto/loomd
      - mosquitto:/mosquitto/data

  loomd:
    <<: *service
    image: loomd
    build: {context: .., dockerfile: deploy/Dockerfile}
    depends_on: [mosquitto]
    environment:
      LOOMD_CONFIG: /etc/loomd/loomd.toml
      LOOMD_BROKER: mqtts://mosquitto:8883
      LOOMD_CA_FILE: /run/secrets/ca
      LOOMD_PASSWORD_FILE: /run/secrets/loomd
    secrets: [ca, loomd]
    ports: ["127.0.0.1:8080:8080"]
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    volumes:
      - ./loomd.toml:/etc/loomd/loomd.toml:ro
      - state:/var/lib/loomd
      - kernels:/var/cache/loomd

  prometheus:
    <<: *service
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  grafana:
    <<: *service
    image: grafana/grafana:12.1.0
    depends_on: [prometheus]
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/loomd.json
      # It needs nothing from the internet.
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_NEWS_NEWS_FEED_ENABLED: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
    secrets: [grafana]
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana

secrets:
  ca: {file: ./secrets/ca.crt}
  loomd: {file: ./secrets/loomd.password}
  grafana: {file: ./secrets/grafana.password}

volumes:
  mosquitto:
  state:
  kernels:
  prometheus:
  grafana:
