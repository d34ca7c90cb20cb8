# From the project's root: docker build -f deploy/Dockerfile -t homevouch .

FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/source/target \
    cargo build --release --locked && cp target/release/homevouch /homevouch

FROM debian:bookworm-slim
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --home-dir /data --shell /usr/sbin/nologin homevouch \
    && install -d -o homevouch -g homevouch -m 0700 /data
COPY --from=build /homevouch /usr/local/bin/homevouch

USER 10001:10001
# Deleting a large message takes a temporary file of its size, and /tmp may be in memory.
ENV SQLITE_TMPDIR=/data HOMEVOUCH_DATA_DIR=/data HOMEVOUCH_LISTEN=0.0.0.0:8080
VOLUME /data
EXPOSE 8080
ENTRYPOINT ["homevouch"]
CMD ["serve"]
