# One stage is the networked machine, and the last is the offline machine.
# BASE is Debian 12, or a system derived from it, with no Node.
ARG BASE=debian:12-slim

FROM ${BASE} AS tools
RUN apt-get update \
 && apt-get install -y --no-install-recommends gcc libc6-dev make \
 && rm -rf /var/lib/apt/lists/*

FROM tools AS networked
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates npm
WORKDIR /src
COPY package.json package-lock.json .npmrc ./
# Debian 12 has Node 18, so a newer one comes from npm.
RUN npm install --prefix /opt/node node@20
ENV PATH=/opt/node/node_modules/.bin:$PATH
RUN npm ci --ignore-scripts
COPY . .
ARG CONFIGURE_ARGS=""
RUN npm run build && node bin/configure.js --download-only -o /bundle.tar $CONFIGURE_ARGS

FROM tools
RUN useradd --create-home brig
USER brig
WORKDIR /home/brig
RUN --network=none --mount=from=networked,source=/bundle.tar,target=/media/bundle.tar \
    tar xf /media/bundle.tar configure \
 && ./configure --from /media/bundle.tar --prefix /home/brig/prefix \
 && rm -rf configure .cache
ENV PATH=/home/brig/prefix/bin:$PATH
CMD ["brig", "--help"]
