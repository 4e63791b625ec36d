# From the top of the checkout: docker build -t penstock -f docker/Dockerfile .
ARG BASE=debian:12-slim

FROM ${BASE} AS build
WORKDIR /src
COPY scripts/install-packages scripts/
RUN scripts/install-packages build package
COPY . .
RUN scripts/package

FROM ${BASE}
COPY --from=build /src/dist/ /tmp/dist/
# A fixed id, so that a state volume stays the gateway's own from one image to the next.
RUN groupadd --gid 10485 penstock \
    && useradd --uid 10485 --gid penstock --home-dir /var/lib/penstock --shell /usr/sbin/nologin penstock \
    && apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends /tmp/dist/*.deb \
    && apt-get clean \
    && rm -rf /tmp/dist /var/lib/apt/lists/*
USER penstock
ENV STATE_DIRECTORY=/var/lib/penstock
VOLUME /var/lib/penstock
HEALTHCHECK --interval=30s --timeout=10s --start-period=10s \
    CMD ["penstock", "health", "--config", "/etc/penstock/penstock.yaml"]
ENTRYPOINT ["penstock"]
CMD ["run", "--config", "/etc/penstock/penstock.yaml"]
