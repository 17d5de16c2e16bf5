# Kafka and Redis are not included. Create the Secret first: see secret.example.yaml.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - service.yaml
  - feed.yaml
images:
  - name: wakewatch
    newName: registry.example/wakewatch
    newTag: 0.3.0
configMapGenerator:
  - name: wakewatch
    literals:
      - WAKEWATCH_KAFKA=kafka.example:9093
      - WAKEWATCH_STREAM__KAFKA_SECURITY=SASL_SSL
      - WAKEWATCH_STREAM__KAFKA_SASL_MECHANISM=SCRAM-SHA-512
      - WAKEWATCH_STREAM__REPORT_PARTITIONS=8
      - WAKEWATCH_REDIS=rediss://redis.example:6379
      - AIS_SOURCE=tcp://receiver.example:4001
