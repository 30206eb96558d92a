# Untested. From the project's root: docker build -f packaging/Dockerfile -t qss .
# Then: docker run -v qss:/qss -p 127.0.0.1:7770:7770 -e QSS_ADMIN_PASSWORD qss
FROM rust:1.95-bookworm AS build
COPY . /source
RUN cargo install --locked --path /source --root /built

FROM debian:bookworm-slim
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates && rm -rf /var/lib/apt/lists/* \
    && useradd --system --create-home --home-dir /qss qss
COPY --from=build /built/bin/qss /usr/local/bin/qss
COPY packaging/entrypoint.sh /usr/local/bin/qss-entrypoint
ENV QSS_LISTEN=0.0.0.0:7770
USER qss
WORKDIR /qss
VOLUME /qss
EXPOSE 7770
ENTRYPOINT ["qss-entrypoint"]
CMD ["serve"]
