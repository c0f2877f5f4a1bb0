# Workers keep their state in Kafka and need no disk. More of them than partitions would idle.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: wearcast-worker
spec:
  replicas: 2
  selector:
    matchLabels: { app.kubernetes.io/name: wearcast-worker }
  template:
    metadata:
      labels: { app.kubernetes.io/name: wearcast-worker }
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8000"
    spec:
      terminationGracePeriodSeconds: 60
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      volumes:
        - { name: config, configMap: { name: wearcast-config } }
        - { name: tmp, emptyDir: { sizeLimit: 1Gi } }
      containers:
        - name: worker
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
          args: [worker, --http, "0.0.0.0:8000", --log-format, json]
          ports:
            - { name: http, containerPort: 8000 }
          # For a million components. Size it for the whole fleet: one worker takes over when the others are down.
          resources:
            requests: { cpu: "1", memory: 2Gi }
            limits: { cpu: "2", memory: 2Gi }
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
# Headless, and with workers that are restoring, so that Prometheus finds each one by DNS.
apiVersion: v1
kind: Service
metadata:
  name: wearcast-worker
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: { app.kubernetes.io/name: wearcast-worker }
  ports:
    - { name: http, port: 8000, targetPort: http }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: wearcast-worker
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/name: wearcast-worker }
