# An image for each service: build with --target agent or --target coordinator.
# Any base image will do that has Python 3.11, as python3, with venv.
ARG BASE_IMAGE=python:3.11-slim

FROM ${BASE_IMAGE} AS build
COPY . /source
# With a folder of wheels (`make wheels`), the build uses no network.
RUN python3 -m venv /opt/tieline \
    && if [ -d /source/wheels ]; then set -- --no-index --find-links /source/wheels; fi \
    && /opt/tieline/bin/pip install --quiet --no-cache-dir "$@" '/source[postgres]'

FROM ${BASE_IMAGE} AS service
COPY --from=build /opt/tieline /opt/tieline
RUN groupadd --gid 10001 tieline \
    && useradd --uid 10001 --gid 10001 --no-create-home --home-dir /data --shell /usr/sbin/nologin tieline \
    && install -d -m 700 -o tieline -g tieline /data
ENV PATH=/opt/tieline/bin:$PATH
WORKDIR /data

FROM service AS agent
RUN rm -r /opt/tieline/lib/python*/site-packages/tieline_coordinator
USER 10001:10001
ENV TIELINE_AGENT_HOST=0.0.0.0
EXPOSE 8101
VOLUME /data
HEALTHCHECK --interval=5s --start-period=30s CMD ["python3", "-m", "tieline.service.probe", "agent", "8101"]
CMD ["tieline", "agent", "serve"]

FROM service AS coordinator
RUN rm -r /opt/tieline/lib/python*/site-packages/tieline_agent
USER 10001:10001
ENV TIELINE_COORDINATOR_HOST=0.0.0.0
EXPOSE 8100
VOLUME /data
HEALTHCHECK --interval=5s --start-period=30s CMD ["python3", "-m", "tieline.service.probe", "coordinator", "8100"]
CMD ["tieline", "coordinator", "serve"]
