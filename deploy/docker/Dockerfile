# From the project's root: docker build -f deploy/docker/Dockerfile -t sherwood:0.1.0 .

FROM debian:12-slim AS build
WORKDIR /src
COPY scripts/install-packages scripts/packages.txt scripts/
RUN scripts/install-packages build package
COPY . .
RUN scripts/build build package -DSHERWOOD_TESTS=OFF && mv build/sherwood_*.deb /sherwood.deb

FROM debian:12-slim
COPY --from=build /sherwood.deb /tmp/
# The link serves charts and compose files whose command is `memcached`.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends /tmp/sherwood.deb libsasl2-modules \
    && rm -rf /tmp/sherwood.deb /var/lib/apt/lists/* \
    && ln -s /usr/bin/sherwood /usr/local/bin/memcached \
    && groupadd --gid 11211 memcache \
    && useradd --uid 11211 --gid 11211 --no-create-home memcache
COPY deploy/docker/entrypoint /usr/local/bin/
USER 11211:11211
EXPOSE 11211
ENTRYPOINT ["entrypoint"]
CMD ["sherwood"]
