FROM python:3.11-slim AS build
RUN python -m venv /opt/peses
WORKDIR /source
COPY requirements.txt .
RUN /opt/peses/bin/pip install --no-cache-dir --requirement requirements.txt
COPY pyproject.toml README.md ./
COPY estimator estimator
COPY migrations migrations
COPY service service
COPY worker worker
RUN /opt/peses/bin/pip install --no-cache-dir --no-deps .

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home peses && install --directory --owner peses /data
COPY --from=build /opt/peses /opt/peses
ENV PATH=/opt/peses/bin:$PATH PESES_DATA_DIR=/data
USER 10001
WORKDIR /home/peses
EXPOSE 8000
CMD ["peses", "serve", "--host", "0.0.0.0", "--port", "8000"]
