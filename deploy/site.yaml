# The site of docker-compose.yml and of the Kubernetes manifests. Its one plant is the simulated
# Alpine: put your own plants and sources in its place.
format: 1
data: /var/lib/hydrotwin

store:
  timescale: {env: HYDROTWIN_TIMESCALE_URL}
redis: {env: HYDROTWIN_REDIS_URL}

api: {host: 0.0.0.0, port: 8000}
tokens:
  administrator: {hash: {env: HYDROTWIN_TOKEN_HASH}, role: admin}

plants:
  alpine:
    file: /usr/share/hydrotwin/examples/alpine.yaml
    sources:
      powerhouse:
        type: opcua
        url: opc.tcp://plant:4840
        namespace: urn:hydrotwin:demo
        tags:
          u1_needle: s=u1_needle
          u2_needle: s=u2_needle
          valve_chamber_pressure: s=valve_chamber_pressure
          penstock_flow: s=penstock_flow
          u1_pressure: s=u1_pressure
          u2_pressure: s=u2_pressure
      outstation:
        type: modbus
        host: plant
        port: 5020
        addressing: plain
        order: ABCD
        tags:
          lake_level: {table: input, address: 0, type: float32}
          surge_level: {table: input, address: 2, type: float32}
