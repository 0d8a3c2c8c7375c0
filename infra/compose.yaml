# Run infra/secrets.sh first. Services listen on their containers' own networks, and reach the host
# only through the `ports` below.
name: ieegbench

x-image: &image
  image: ieegbench:cpu
  pull_policy: never
  init: true
  restart: unless-stopped

x-token: &token
  RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?run infra/secrets.sh}

x-tracking: &tracking
  MLFLOW_TRACKING_URI: http://mlflow:5000
  MLFLOW_TRACKING_USERNAME: admin
  MLFLOW_TRACKING_PASSWORD: ${MLFLOW_TRACKING_PASSWORD:?run infra/secrets.sh}

# No volumes and no MLflow login: all that a trial needs comes through Ray.
x-worker: &worker
  <<: *image
  command: [ray, start, --block, "--address=head:6379", "--num-cpus=${WORKER_CPUS:-2}"]
  environment: *token
  shm_size: 4gb
  networks: [ray]
  depends_on:
    head: {condition: service_healthy}

services:
  postgres:
    image: postgres:15-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: mlflow
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run infra/secrets.sh}
    volumes: ["postgres:/var/lib/postgresql/data"]
    networks: [storage]
    healthcheck:
      # Over TCP, which the temporary server of the first start does not answer.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=mlflow]
      interval: 5s
      retries: 24

  s3:
    image: rustfs/rustfs:1.0.0-alpha.83
    restart: unless-stopped
    environment:
      RUSTFS_ACCESS_KEY: ${AWS_ACCESS_KEY_ID:?run infra/secrets.sh}
      RUSTFS_SECRET_KEY: ${AWS_SECRET_ACCESS_KEY:?run infra/secrets.sh}
      RUSTFS_CONSOLE_ENABLE: "false"
    volumes: ["artifacts:/data"]
    networks: [storage]

  mlflow:
    <<: *image
    build: {context: .., dockerfile: infra/Dockerfile, target: cpu}
    command: [python, /opt/mlflow_server.py, --host=0.0.0.0, --port=5000, --workers=2]
    environment:
      MLFLOW_BACKEND_STORE_URI: postgresql+psycopg2://mlflow:${POSTGRES_PASSWORD:?run infra/secrets.sh}@postgres/mlflow
      MLFLOW_S3_ENDPOINT_URL: http://s3:9000
      MLFLOW_SERVER_ALLOWED_HOSTS: mlflow:5000,localhost:5000,127.0.0.1:5000
      MLFLOW_AUTH_ADMIN_PASSWORD: ${MLFLOW_TRACKING_PASSWORD:?run infra/secrets.sh}
      MLFLOW_FLASK_SERVER_SECRET_KEY: ${MLFLOW_FLASK_SERVER_SECRET_KEY:?run infra/secrets.sh}
      AWS_ACCESS_KEY_ID: ${AWS_ACCESS_KEY_ID:?run infra/secrets.sh}
      AWS_SECRET_ACCESS_KEY: ${AWS_SECRET_ACCESS_KEY:?run infra/secrets.sh}
    ports: ["127.0.0.1:5000:5000"]
    networks: [storage, tracking]
    depends_on:
      postgres: {condition: service_healthy}
      s3: {condition: service_started}
    healthcheck:
      test: [CMD, wget, -qO-, "http://127.0.0.1:5000/health"]
      interval: 5s
      retries: 60

  head:
    <<: *image
    command: [ray, start, --block, --head, --port=6379, --num-cpus=0, --dashboard-host=0.0.0.0]
    environment:
      <<: [*token, *tracking]
    shm_size: 4gb
    volumes: ["state:/state", "${IEEGBENCH_DATA:-data}:/data"]
    ports: ["127.0.0.1:8265:8265"]
    networks: [ray, tracking]
    depends_on:
      mlflow: {condition: service_healthy}
    healthcheck:
      test: [CMD, ray, health-check, "--address=head:6379"]
      interval: 15s
      retries: 20

  worker:
    <<: *worker
    deploy: {replicas: 2}

  gpu-worker:
    <<: *worker
    profiles: [gpu]
    image: ieegbench:cuda
    build:
      context: ..
      dockerfile: infra/Dockerfile
      target: cuda
      args: [TORCH_INDEX]
    deploy:
      resources:
        reservations:
          devices:
            - {driver: nvidia, count: all, capabilities: [gpu]}

  dashboard:
    <<: *image
    command: [ieegbench, dashboard, --host=0.0.0.0, --port=8501]
    environment: *tracking
    volumes: ["state:/state", "${IEEGBENCH_DATA:-data}:/data:ro"]
    configs: [{source: dashboard, target: /home/ieegbench/.streamlit/config.toml}]
    ports: ["127.0.0.1:8501:8501"]
    networks: [tracking]
    depends_on:
      mlflow: {condition: service_healthy}

configs:
  # Or a web page could reach the dashboard by pointing a name of its own at this machine.
  dashboard:
    content: |
      [server]
      allowedHosts = ["127.0.0.1", "localhost"]

networks:
  ray: {}
  tracking: {}
  storage: {internal: true}

volumes:
  artifacts: {}
  data: {}
  postgres: {}
  state: {}
