FROM python:3.13 AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/shiftmatch && /opt/shiftmatch/bin/pip install --no-cache-dir .

FROM python:3.13-slim
COPY --from=build /opt/shiftmatch /opt/shiftmatch
ENV PATH=/opt/shiftmatch/bin:$PATH OPENBLAS_NUM_THREADS=1
COPY docker-entrypoint.sh /usr/local/bin/
RUN install -d -o nobody /data
WORKDIR /data
ENTRYPOINT ["sh", "/usr/local/bin/docker-entrypoint.sh"]
CMD ["demo"]
