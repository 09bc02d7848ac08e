# Transfers each file in outbox/ to inbox/. Watch at http://127.0.0.1:7451/.
#
#   SHIFTMATCH_CHANNEL=bec:0.3 docker compose up     (or the path of a channel file in this folder)
#   SHIFTMATCH_THROUGH=examples/phone_call.py SHIFTMATCH_APT=sox docker compose up --build
#
# While it is up, send one message as in the paper, and watch the log decode it:
#
#   docker compose exec transmitter shiftmatch send --emulator emulator --message Hello --block-length 160

x-service: &service
  build:
    context: .
    args:
      APT_PACKAGES: ${SHIFTMATCH_APT:-}
      PIP_PACKAGES: ${SHIFTMATCH_PIP:-}
  environment: &shared
    SHIFTMATCH_TOKEN: ${SHIFTMATCH_TOKEN:-}
  # SELinux would deny the mounts. The alternative, `:z`, relabels the host's files permanently.
  security_opt:
    - label=disable

x-end: &end
  <<: *service
  depends_on:
    emulator:
      condition: service_healthy

services:
  emulator:
    <<: *service
    init: true  # to reap processes that a --through link leaves behind
    # It must listen on the containers' network. On the host, only loopback reaches it.
    command:
      - emulator
      - --delay=${SHIFTMATCH_DELAY:-0}
      - --listen=0.0.0.0:7450
      - --http=0.0.0.0:7451
      # The page then refuses any other host name, as it does on loopback.
      - --http-host=emulator
      - --http-host=${SHIFTMATCH_HTTP_HOST:-localhost}
      - --allow-anyone
    environment:
      <<: *shared
      SHIFTMATCH_CHANNEL: ${SHIFTMATCH_CHANNEL:-}
      SHIFTMATCH_THROUGH: ${SHIFTMATCH_THROUGH:-}
      SHIFTMATCH_UNKNOWN: ${SHIFTMATCH_UNKNOWN:-}
      SHIFTMATCH_DRIFT_TO: ${SHIFTMATCH_DRIFT_TO:-}
      SHIFTMATCH_DRIFT_USES: ${SHIFTMATCH_DRIFT_USES:-}
      SHIFTMATCH_DRIFT_SHAPE: ${SHIFTMATCH_DRIFT_SHAPE:-}
    ports:
      - 127.0.0.1:7450:7450
      - 127.0.0.1:7451:7451
    volumes:
      - .:/data:ro
    healthcheck:
      test: [CMD, python, -Ic, "import urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:7451/healthz')"]
      interval: 3s
      timeout: 10s
      retries: 20

  transmitter:
    <<: *end
    command: [send, --emulator=emulator:7450, --watch=.]
    environment:
      <<: *shared
      SHIFTMATCH_SPARSE: ${SHIFTMATCH_SPARSE:-}
    volumes:
      - ./outbox:/data:ro

  receiver:
    <<: *end
    command: [receive, --emulator=emulator:7450, --out=.]
    volumes:
      - ./inbox:/data
