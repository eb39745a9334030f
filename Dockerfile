# UNTRIED: no container engine has built or run this file. See docs/deployment.md.

FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo build --release --locked

FROM debian:bookworm-slim
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates \
    && rm -rf /var/lib/apt/lists/* \
    && install -d -o 10001 -g 10001 -m 0700 /var/lib/authgraph
COPY --from=build /source/target/release/authgraph /usr/local/bin/
USER 10001:10001
WORKDIR /var/lib/authgraph
VOLUME /var/lib/authgraph
ENV AUTHGRAPH_LISTEN=0.0.0.0:8991
EXPOSE 8991
ENTRYPOINT ["authgraph"]
CMD ["serve", "/etc/authgraph/login.yaml"]
