# One for each source. Never two at once, which would send every line twice.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: wakewatch-feed
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app.kubernetes.io/name: wakewatch-feed}
  template:
    metadata:
      labels: {app.kubernetes.io/name: wakewatch-feed}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "8000"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false  # they would add WAKEWATCH_* variables
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      volumes:
        - name: tmp
          emptyDir: {sizeLimit: 256Mi}
      containers:
        - name: feed
          image: wakewatch
          args: [feed, $(AIS_SOURCE), --port, "8000"]
          envFrom:
            - configMapRef: {name: wakewatch}
          env:
            - name: WAKEWATCH_STREAM__KAFKA_USERNAME
              valueFrom:
                secretKeyRef: {name: wakewatch, key: WAKEWATCH_STREAM__KAFKA_USERNAME}
            - name: WAKEWATCH_STREAM__KAFKA_PASSWORD
              valueFrom:
                secretKeyRef: {name: wakewatch, key: WAKEWATCH_STREAM__KAFKA_PASSWORD}
          ports:
            - {name: http, containerPort: 8000}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 90
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {memory: 512Mi}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
