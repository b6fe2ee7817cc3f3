# Millrace's images, built from the top of the checkout:
#
#   services     the three programs; what the coordinator, the chunk servers and the gateway run
#   cli          the same with ffmpeg, which `millrace put` needs
#   prometheus   Debian's Prometheus
#   etcd         Debian's etcd, for several coordinators
#
# BASE_IMAGE may be a Debian 12 or 13. Both BuildKit and the classic builder can build it. What apt
# installs is in layers of its own, which a change to the sources leaves alone.
ARG BASE_IMAGE=debian:bookworm-slim

FROM ${BASE_IMAGE} AS base
COPY docker/image/satisfy.sh /usr/local/sbin/

FROM base AS package-list
COPY run /src/
RUN bash /src/run compile-packages >/packages

FROM base AS toolchain
COPY --from=package-list /packages /
RUN sh /usr/local/sbin/satisfy.sh "$(cat /packages)"

FROM toolchain AS build
COPY . /src
# .ccache/use.sh, if there is one, points the compiler at a cache. The compose test makes one.
RUN cd /src \
 && if [ -f .ccache/use.sh ]; then . .ccache/use.sh; fi \
 && CXX=$(bash run compiler) cmake --preset "${RUN_PRESET:-default}" -DMILLRACE_TESTS=OFF \
 && cmake --build build --parallel "$(nproc)" --target programs \
 && cpack --config build/CPackConfig.cmake -B build \
 && mv build/millrace_*.deb /millrace.deb \
 && dpkg-deb --field /millrace.deb Depends >/depends \
 && install -D -m 755 -t /scripts docker/image/as-folder-owner docker/image/check-health \
      docker/image/make-secrets \
 && rm -rf build

FROM base AS libraries
COPY --from=build /depends /
RUN sh /usr/local/sbin/satisfy.sh "$(cat /depends)" openssl \
 && useradd --uid 7400 --user-group --home-dir /var/lib/millrace --shell /usr/sbin/nologin millrace \
 && install -d -o millrace -g millrace /var/lib/millrace /reader \
 && install -d -o millrace -g millrace -m 700 /secrets /writer
COPY --from=build /scripts /usr/local/bin/

FROM libraries AS services
COPY --from=build /millrace.deb /tmp/
RUN dpkg --install /tmp/millrace.deb
USER 7400:7400
ENV MILLRACE_DIR=/var/lib/millrace
HEALTHCHECK --interval=5s --timeout=5s --start-period=30s CMD ["check-health"]
CMD ["millrace", "--help"]

FROM libraries AS cli
RUN sh /usr/local/sbin/satisfy.sh ffmpeg
COPY --from=build /millrace.deb /tmp/
RUN dpkg --install /tmp/millrace.deb
USER 7400:7400
ENTRYPOINT ["millrace"]

FROM base AS prometheus
RUN sh /usr/local/sbin/satisfy.sh prometheus
COPY docker/image/check-health docker/image/run-prometheus /usr/local/bin/
RUN chmod 755 /usr/local/bin/*
USER prometheus
HEALTHCHECK --interval=5s --timeout=5s --start-period=30s \
  CMD ["check-health", "127.0.0.1:9090", "/-/ready"]
CMD ["run-prometheus"]

FROM base AS etcd
RUN sh /usr/local/sbin/satisfy.sh etcd-server && install -d -o 7400 -g 7400 /var/lib/millrace
COPY docker/image/check-health /usr/local/bin/
RUN chmod 755 /usr/local/bin/*
USER 7400:7400
HEALTHCHECK --interval=5s --timeout=5s --start-period=30s \
  CMD ["check-health", "127.0.0.1:2381", "/health"]
CMD ["etcd"]
