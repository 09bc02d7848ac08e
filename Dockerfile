FROM python:3.13 AS build
WORKDIR /source
COPY . .
# PIP_PACKAGES and APT_PACKAGES name the dependencies of a --through link.
ARG PIP_PACKAGES
RUN python -m venv /opt/shiftmatch && /opt/shiftmatch/bin/pip install --no-cache-dir . $PIP_PACKAGES

FROM python:3.13-slim
ARG APT_PACKAGES
RUN [ -z "$APT_PACKAGES" ] || { apt-get update && apt-get install -y --no-install-recommends $APT_PACKAGES; }
COPY --from=build /opt/shiftmatch /opt/shiftmatch
ENV PATH=/opt/shiftmatch/bin:$PATH OPENBLAS_NUM_THREADS=1
COPY docker-entrypoint.sh /usr/local/bin/
RUN install -d -o nobody /data
WORKDIR /data
ENTRYPOINT ["sh", "/usr/local/bin/docker-entrypoint.sh"]
CMD ["demo"]
