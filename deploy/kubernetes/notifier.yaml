# One sends, and the other stands by. It needs a [[notify]] section in the configuration.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: wearcast-notifier
spec:
  replicas: 2
  strategy: { type: Recreate } # a notifier of a release without `--http` would not stand by
  selector:
    matchLabels: { app.kubernetes.io/name: wearcast-notifier }
  template:
    metadata:
      labels: { app.kubernetes.io/name: wearcast-notifier }
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8000"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      volumes:
        - { name: config, configMap: { name: wearcast-config } }
        - { name: tmp, emptyDir: { sizeLimit: 1Gi } }
      containers:
        - name: notifier
          image: wearcast:0.1.0
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: config, mountPath: /etc/wearcast, readOnly: true }
            - { name: tmp, mountPath: /tmp }
          envFrom:
            - configMapRef: { name: wearcast-settings }
            - secretRef: { name: wearcast-kafka, optional: true }
            - secretRef: { name: wearcast-notify, optional: true }
          args: [notify, --http, "0.0.0.0:8000", --log-format, json]
          ports:
            - { name: http, containerPort: 8000 }
          resources:
            requests: { cpu: 100m, memory: 320Mi }
            limits: { cpu: "1", memory: 512Mi }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 5
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 10
            periodSeconds: 20
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            timeoutSeconds: 10
---
# Headless, and with notifiers that have lost Kafka, so that Prometheus finds each one by DNS.
apiVersion: v1
kind: Service
metadata:
  name: wearcast-notifier
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: { app.kubernetes.io/name: wearcast-notifier }
  ports:
    - { name: http, port: 8000, targetPort: http }
