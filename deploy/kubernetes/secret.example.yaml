# Fill in a copy outside version control, and apply it. The service refuses to start while these are empty.
apiVersion: v1
kind: Secret
metadata:
  name: wakewatch
stringData:
  WAKEWATCH_STREAM__KAFKA_USERNAME: ""
  WAKEWATCH_STREAM__KAFKA_PASSWORD: ""
  WAKEWATCH_STREAM__REDIS_PASSWORD: ""
  # By holder, as JSON: {"watch-desk": "..."}. `openssl rand -hex 24` makes a token.
  WAKEWATCH_API__OPERATOR_TOKENS: ""
  WAKEWATCH_API__READ_TOKENS: ""
