# The Makefile's RELEASE_GO. `make lint` checks that the two agree.
FROM golang:1.27.3 AS build
WORKDIR /src
COPY . .
RUN GOTOOLCHAIN=local make build && mkdir -p /empty/data /empty/tmp

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build --chown=65532:65532 /empty/ /
COPY --from=build /src/bin/cairn /usr/bin/cairn
USER 65532:65532
ENV CAIRN_DATA=/data
VOLUME /data
ENTRYPOINT ["/usr/bin/cairn"]
