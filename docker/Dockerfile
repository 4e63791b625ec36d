# From the top of the checkout: docker build -t penstock -f docker/Dockerfile .
ARG BASE=debian:12-slim

FROM ${BASE} AS build
# A ready package in dist/, to take instead of compiling. It is no stage of its own, as only BuildKit skips stages.
ARG PACKAGE
WORKDIR /src
COPY scripts/install-packages scripts/
RUN [ -n "$PACKAGE" ] || scripts/install-packages build package
COPY . .
RUN if [ -z "$PACKAGE" ]; then rm -rf dist && scripts/package && PACKAGE=$(ls dist/*.deb); fi \
    && cp "$PACKAGE" /penstock.deb

FROM ${BASE}
COPY --from=build /penstock.deb /tmp/
# A fixed id, so that a state volume stays the gateway's own from one image to the next.
RUN groupadd --gid 10485 penstock \
    && useradd --uid 10485 --gid penstock --home-dir /var/lib/penstock --shell /usr/sbin/nologin penstock \
    && apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends /tmp/penstock.deb \
    && apt-get clean \
    && rm -rf /tmp/penstock.deb /var/lib/apt/lists/*
USER penstock
ENV STATE_DIRECTORY=/var/lib/penstock
VOLUME /var/lib/penstock
HEALTHCHECK --interval=30s --timeout=10s --start-period=10s CMD ["penstock", "health"]
ENTRYPOINT ["penstock"]
CMD ["run"]
