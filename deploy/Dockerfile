# From the project's root: docker build -f deploy/Dockerfile -t potluck .
FROM node:22-bookworm-slim AS build
WORKDIR /app
COPY . .
RUN node scripts/install-packages.js && npm run build && npm prune --omit=dev --ignore-scripts

FROM node:22-bookworm-slim
COPY --from=build /app/package.json /app/
COPY --from=build /app/node_modules /app/node_modules
COPY --from=build /app/dist /app/dist
RUN ln -s /app/dist/cli/potluck.js /usr/local/bin/potluck && install -d -o node -g node -m 700 /data
USER node
ENV POTLUCK_DATA=/data POTLUCK_LISTEN=0.0.0.0
VOLUME /data
EXPOSE 7685/tcp 7685/udp
ENTRYPOINT ["potluck"]
CMD ["host"]
