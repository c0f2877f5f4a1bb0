# From the repository's root: docker build -f deploy/Dockerfile -t wearcast:0.1.0 .
FROM python:3.11-slim AS build
COPY . /src
RUN python -m venv /opt/wearcast \
 && /opt/wearcast/bin/pip install --no-cache-dir --constraint /src/constraints.txt "/src[formats,aws,postgres]"

FROM python:3.11-slim
# For LightGBM, which `calibrate` and `backtest` use.
RUN apt-get update && apt-get install --yes --no-install-recommends libgomp1 && rm -rf /var/lib/apt/lists
COPY --from=build /opt/wearcast /opt/wearcast
COPY --chmod=755 deploy/entrypoint.sh /opt/wearcast/entrypoint.sh
# Code compiled for the builder's own CPU would be compiled again on every other model.
ENV NUMBA_CPU_NAME=generic HOME=/tmp PYTHONUNBUFFERED=1
RUN NUMBA_CACHE_DIR=/opt/wearcast/compiled /opt/wearcast/bin/python -m stream_app.worker.warm_up \
 && chmod -R a+rX /opt/wearcast/compiled \
 && rm -rf /tmp/.cache
USER 10001:10001
WORKDIR /tmp
ENTRYPOINT ["/opt/wearcast/entrypoint.sh"]
CMD ["--help"]
